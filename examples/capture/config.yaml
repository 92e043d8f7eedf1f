# A strip round a TV, fed by an HDMI capture stick. See docs/ambilight.md.
inputs:
  screen:
    type: picture
    layout: {top: 48, right: 27, bottom: 48, left: 27, start: bottom-left, direction: clockwise}
    no_signal: true # go dark when the stick shows its test card
    still_timeout: 1800 # or any other picture for half an hour
    black_level: 18 # its black is a dark grey
    crop: {left: 1%, right: 1%} # and many have a coloured line at one side

outputs:
  tv: {type: ws2812, device: /dev/spidev0.0, pixels: 150, gamma: 2.2, smoothing_ms: 60, max_milliamps: 4000}

routes:
  - {input: screen, output: tv}
