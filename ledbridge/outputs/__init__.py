"""Outputs: a module for each chip, and beside them the devices and the frame clock."""

BUILT_IN = {
    "ws2801": "ledbridge.outputs.ws2801:Ws2801",
    "lpd8806": "ledbridge.outputs.lpd8806:Lpd8806",
    "ws2812": "ledbridge.outputs.ws2812:Ws2812",
}
