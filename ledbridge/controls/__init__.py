"""What a user changes on a running bridge.

`store` holds the controls, `overlays` draws looks and wiring tests, and `state` is the file that
keeps the controls through a restart.
"""
