# A strip of 150 pixels round a TV, fed by Hyperion or HyperHDR. See docs/ambilight.md.
fps: 100

inputs:
  # 100 zones, clockwise from the top left corner as seen from the sofa.
  hyperion: {type: udp, pixels: 100, timeout: never}
  bias: {type: pattern, color: "#302010"}

outputs:
  tv:
    type: ws2812
    device: /dev/spidev0.0
    pixels: 150
    gamma: 2.2
    white_balance: [1, 0.9, 0.75]
    smoothing_ms: 60
    dither: true
    max_milliamps: 4000

routes:
  - {input: bias, output: tv, stretch: true, priority: 0}
  # The strip starts at the bottom left and runs anticlockwise: bottom 48, right 27, top 48,
  # left 27. So it reaches the top left corner after 48 + 27 + 48 = 123 pixels.
  - {input: hyperion, output: tv, stretch: true, reverse: true, rotate: 123}
