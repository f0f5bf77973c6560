"""The former name of `distributions`."""

from netsim.inference.distributions import divergence, highest_load, largest_variance, log_moment, variance

__all__ = ["divergence", "highest_load", "largest_variance", "log_moment", "variance"]
