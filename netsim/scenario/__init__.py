"""Scenarios: reading them, finding their mistakes, and turning each point into a simulation's setup."""
