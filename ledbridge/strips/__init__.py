"""The way out: from canvases to devices.

    canvases --> renderer: compose, colour, share out supplies, encode --> wire --> device
                    ^  one thread, for every strip that is due               |
    plans, controls +--------------- written, skipped or failed -------------+

The `outlet` joins the parts. On the reactor, its `planner` gives each `output` of the config a
`plan` and a `strip`, and `leaders` picks the sender that each clock follows. Both post changes to
the `thread` of the `renderer`, which alone changes a strip, its `link` to its `wire`, its `supply`
and its `relay`.
"""
