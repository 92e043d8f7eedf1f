"""Hypothesis, seeded and quick, under trial as under pytest."""

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

__all__ = ["damaged", "given", "st"]

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=120,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@st.composite
def damaged(draw, *samples):
    """A good message with a few bytes changed, and perhaps cut short or made longer."""
    data = bytearray(draw(st.sampled_from(samples)))
    places = st.integers(0, len(data) - 1)
    for place, byte in draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=3)):
        data[place] = byte
    return bytes(data[: draw(st.none() | places)]) + draw(st.just(b"") | st.binary(max_size=8))
