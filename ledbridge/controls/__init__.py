"""What a user changes on a running bridge.

`store` holds the controls. A `light` turns those of an output, or of a `light` input, into ramps
and drawn looks, and `wiring` draws a test. `state` is the file that keeps the controls through a
restart, and `places` has them follow a strip that is renamed.
"""
