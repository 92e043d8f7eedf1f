"""Firmata with node-pixel's commands: `framing` cuts messages for `strips` and `pins`."""
