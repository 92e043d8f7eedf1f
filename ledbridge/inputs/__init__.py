"""Inputs: a module or package for each protocol, with a pure parser and a thin adapter."""

BUILT_IN = {
    "sacn": "ledbridge.inputs.sacn.input:SacnInput",
    "udp": "ledbridge.inputs.udp:UdpInput",
    "pattern": "ledbridge.inputs.pattern:PatternInput",
}
