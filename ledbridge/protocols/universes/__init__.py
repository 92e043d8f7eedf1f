"""The universe receiver, which sACN and Art-Net share.

`receiver` takes each datagram one way: `sources` says who sent it, `protocols.frames` whether its
frame is whole, and `merge` what the universe then shows. `patch` lays universes on a canvas.
"""
