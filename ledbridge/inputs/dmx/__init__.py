"""What sACN and Art-Net share: universes laid on a canvas, merging, and whole frames.

A packet goes from `port` (which inputs take its universe?) through `frames` (is its sender's frame
complete?) to `universe` (merge with other sources), and `input` publishes the canvas. `repeat` is
a shortcut past all that, for a lone and steady sender.
"""
