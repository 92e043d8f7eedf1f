from ledbridge.protocols.pictures.stream import Stream
from tests.properties import given, st


def framed(message):
    return len(message).to_bytes(4) + message


def read(stream, waiting):
    """Reads as a connection does. Returns the messages, and how much room each read left."""
    messages, spare = [], []
    while waiting:
        room = stream.room()
        count = min(len(room), len(waiting))
        room[:count], waiting = waiting[:count], waiting[count:]
        stream.filled += count
        spare.append(len(room) - count)
        while (message := stream.message()) is not None:
            messages.append(bytes(message))
            stream.consume(keep=len(message) > 100)
    return messages, spare


def test_the_read_that_ends_a_lone_picture_leaves_room_so_no_third_is_needed():
    stream, picture = Stream(False, lambda size, instead_of: True), bytes(43_200)
    for _ in range(4):
        messages, spare = read(stream, framed(picture))
        assert messages == [picture]
        assert len(spare) == 2 and spare[-1] > 0


@given(st.lists(st.integers(0, 700), max_size=12))
def test_messages_that_wait_together_come_apart_whole(sizes):
    messages = [bytes([number]) * size for number, size in enumerate(sizes)]
    stream = Stream(False, lambda size, instead_of: True)
    assert read(stream, b"".join(map(framed, messages)))[0] == messages
