"""Byte-stream protocols, on any of three transports: a serial device, a published pty, or TCP.

A protocol subclasses `input.StreamInput` and hands out one `link.Session` for each client.
"""
