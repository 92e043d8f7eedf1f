# The demo's config. It fills in each port: the usual one, where that is free.
web:
  listen: 127.0.0.1:{web}

inputs:
  film:
    type: picture
    listen: 127.0.0.1:{picture}
    protobuf: false
    layout:
      top: 24
      right: 12
      bottom: 24
      left: 12
  desk:
    type: sacn
    listen: 127.0.0.1:{sacn}
    universes: 1
    pixels: 96
  raw:
    type: udp
    listen: 127.0.0.1:{udp}
    pixels: 48
  shelf:
    type: ptlshelf
    listen: 127.0.0.1:{shelf}
  nodebot:
    type: firmata
    listen: 127.0.0.1:{firmata}
    pixels: 48
  ember:
    type: pattern
    color: "#401804"
  comet:
    type: pattern
    pattern: chase
    hue: 190
    period: 3
    pixels: 48
  reading:
    type: light
    pixels: 24
    transition: 1

outputs:
  tv:
    type: ws2812
    device: virtual
    pixels: 72
    smoothing_ms: 60
  ceiling:
    type: ws2812
    device: virtual
    pixels: 96
    smoothing_ms: 60
  bar:
    type: ws2801
    device: virtual
    pixels: 48
  cabinet:
    type: lpd8806
    device: virtual
    pixels: 120

routes:
  - input: film
    output: tv
  - input: desk
    output: ceiling
  - input: reading
    output: ceiling
    output_pixels: 0-23
    priority: 200
  - input: ember
    output: bar
    stretch: true
    priority: 0
  - input: comet
    output: bar
    transparent_black: true
    priority: 10
  - input: raw
    output: bar
  - input: nodebot
    output: bar
    priority: 150
  - input: desk
    output: cabinet
    stretch: true
    serpentine: 15
    priority: 50
  - input: shelf
    output: cabinet
    serpentine: 15
    transparent_black: true
