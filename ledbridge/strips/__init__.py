"""The way out: from canvases to devices.

    canvases --> a strip's turn: compose, light, its share of a supply, steps, encode --> wire
                    ^  one thread, which visits the strips that are due                    |
    plans, controls +------------------- written, skipped or failed -----------------------+

The `outlet` joins the parts. On the reactor, its `planner` gives each `output` of the config a
`plan` and a `strip`, and `leaders` picks the sender that each clock follows. Both post changes to
the `render_thread`, whose `renderer` alone changes a strip, its `link` to its `wire`, its `supply`
and its `relay`. Whatever may block is done by a worker, from `threads`.
"""
