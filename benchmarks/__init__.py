"""Measurements that are too slow or too noisy for the tests. Run them with `make bench` and `make costs`."""
