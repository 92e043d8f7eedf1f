"""A headless network LED bridge. Only `ledbridge.plugin` is public; the rest is private."""

__version__ = "0.3.0"
