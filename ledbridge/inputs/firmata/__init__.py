"""Firmata with node-pixel's commands: `framing` cuts messages, `strips` acts, `input` answers."""
