"""The web listener: health, status, metrics, the live page, and the API behind it."""
