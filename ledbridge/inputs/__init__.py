"""Inputs: for each protocol, its settings and a thin adapter between a socket and the canvas."""

BUILT_IN = {
    "sacn": "ledbridge.inputs.sacn:SacnInput",
    "udp": "ledbridge.inputs.udp:UdpInput",
    "ptlshelf": "ledbridge.inputs.ptlshelf:ShelfInput",
    "firmata": "ledbridge.inputs.firmata:FirmataInput",
    "artnet": "ledbridge.inputs.artnet:ArtnetInput",
    "ddp": "ledbridge.inputs.ddp:DdpInput",
    "wled": "ledbridge.inputs.wled:WledInput",
    "adalight": "ledbridge.inputs.adalight:AdalightInput",
    "opc": "ledbridge.inputs.opc:OpcInput",
    "picture": "ledbridge.inputs.picture.input:PictureInput",
    "pattern": "ledbridge.inputs.pattern:PatternInput",
    "show": "ledbridge.inputs.show.input:ShowInput",
    "light": "ledbridge.inputs.light:LightInput",
}

# These names were free for plugins in a release, so such a plugin keeps its name.
YIELDING = "light", "show"
