"""Inputs: a module or package for each protocol, with a pure parser and a thin adapter."""

BUILT_IN = {
    "sacn": "ledbridge.inputs.sacn.input:SacnInput",
    "udp": "ledbridge.inputs.udp:UdpInput",
    "ptlshelf": "ledbridge.inputs.ptlshelf.input:ShelfInput",
    "firmata": "ledbridge.inputs.firmata.input:FirmataInput",
    "artnet": "ledbridge.inputs.artnet:ArtnetInput",
    "ddp": "ledbridge.inputs.ddp:DdpInput",
    "wled": "ledbridge.inputs.wled:WledInput",
    "adalight": "ledbridge.inputs.adalight:AdalightInput",
    "pattern": "ledbridge.inputs.pattern:PatternInput",
}
