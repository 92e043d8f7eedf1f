"""Canvases, routes, colour and patterns: numpy, and no I/O."""
