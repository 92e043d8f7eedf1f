"""Sockets for inputs and the web listener: bounded, and with a fix for each failure to open."""
