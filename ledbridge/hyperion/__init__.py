"""The part of Hyperion's JSON API that its remotes use, as one more way in to the controls.

`messages`, `commands`, `instances` and `owners` turn requests into changes and replies, with no
I/O. `tcp` and `http` carry those, and `service` joins it all to the bridge.
"""
