"""Measurements, each run as a module on the virtual Pi. See docs/performance.md."""
