"""Sockets and serial ports, for both sides: bounded, and with a fix for each failure to open."""
