"""Checks a host against a config: `ports` as `run` would, and `devices` by reading its files."""
