"""Firmata with node-pixel's commands: `framing` cuts messages, and `strips` acts on them."""
