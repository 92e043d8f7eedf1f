"""Checks a host against a config, by reading its files alone: no device or port is opened."""
