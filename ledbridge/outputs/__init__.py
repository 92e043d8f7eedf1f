"""Outputs: a module for each type, with its settings, its encoder and its device."""

BUILT_IN = {
    "ws2801": "ledbridge.outputs.ws2801:Ws2801",
    "lpd8806": "ledbridge.outputs.lpd8806:Lpd8806",
    "ws2812": "ledbridge.outputs.ws2812:Ws2812",
    "ws2811": "ledbridge.outputs.ws2811:Ws2811",
    "sk6812": "ledbridge.outputs.sk6812:Sk6812",
    "apa102": "ledbridge.outputs.apa102:Apa102",
    "sk9822": "ledbridge.outputs.apa102:Apa102",
    "pwm": "ledbridge.outputs.pwm:Pwm",
    "ddp": "ledbridge.outputs.ddp:Ddp",
    "sacn": "ledbridge.outputs.sacn:Sacn",
    "artnet": "ledbridge.outputs.artnet:Artnet",
    "adalight": "ledbridge.outputs.adalight:Adalight",
}
