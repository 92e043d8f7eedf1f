"""Home automation by MQTT. It is imported only when the config has `mqtt`.

`broker` is the connection, `entities` what Home Assistant is told, `commands` what it may ask, and
`service` joins them to the bridge.
"""
