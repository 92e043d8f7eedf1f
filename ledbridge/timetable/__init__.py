"""When a span is on, by the clock and the sun. All of it is a pure function of the time.

Times are whole seconds since 1970, so that they compare rightly when the clocks change.
"""
