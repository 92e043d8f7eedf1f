"""What grabbers send, built by the flatbuffers and protobuf packages."""

import functools
import socket

import flatbuffers
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory


def framed(message):
    return len(message).to_bytes(4) + bytes(message)


def _table(builder, fields):
    """In the order of their ids: None, a number, a tag as ("tag", n), bytes, text or a table."""
    make = {bytes: builder.CreateByteVector, str: builder.CreateString}
    make[list] = functools.partial(_table, builder)
    offsets = {id_: make[type(each)](each) for id_, each in enumerate(fields) if type(each) in make}
    builder.StartObject(len(fields))
    for id_, each in enumerate(fields):
        if id_ in offsets:
            builder.PrependUOffsetTRelativeSlot(id_, offsets[id_], 0)
        elif isinstance(each, tuple):
            builder.PrependUint8Slot(id_, each[1], 0)
        elif each is not None:
            builder.PrependInt32Slot(id_, each, None)
    return builder.EndObject()


def flat(tag, fields):
    builder = flatbuffers.Builder()
    builder.Finish(_table(builder, [("tag", tag), fields]))
    return framed(builder.Output())


def register(priority=150, name="grabber"):
    return flat(4, [name, priority])


def image(levels, width, height, duration=None):
    return flat(2, [("tag", 1), [bytes(levels), width, height], duration])


def nv12(luma, chroma, width, height, strides=(None, None)):
    return flat(2, [("tag", 2), [bytes(luma), bytes(chroma), width, height, *strides]])


def colour(rgb, duration=None):
    return flat(1, [int.from_bytes(bytes(rgb)), duration])


def clear(priority):
    return flat(3, [priority])


def flat_reply(reply):
    """Its error and its `registered`."""
    table = flatbuffers.Table(reply, int.from_bytes(reply[:4], "little"))
    error = table.String(table.Pos + table.Offset(4)) if table.Offset(4) else None
    return error, table.GetSlot(8, -1, flatbuffers.number_types.Int32Flags)


def _protobuf_classes():
    file = descriptor_pb2.FileDescriptorProto(name="pictures", syntax="proto2")
    kinds = {int: 5, bool: 8, str: 9, bytes: 12}
    for name, fields in {
        "Colour": [(1, "priority", int), (2, "rgb", int), (3, "duration", int)],
        "Image": [
            *[(1, "priority", int), (2, "width", int), (3, "height", int)],
            *[(4, "data", bytes), (5, "duration", int)],
        ],
        "Clear": [(1, "priority", int)],
        "Request": [
            (1, "command", int),
            (10, "colour", ".Colour"),
            (11, "image", ".Image"),
            (12, "clear", ".Clear"),
        ],
        "Reply": [(1, "type", int), (2, "success", bool), (3, "error", str)],
    }.items():
        message = file.message_type.add(name=name)
        for number, field, kind in fields:
            how = {"type": kinds[kind]} if kind in kinds else {"type": 11, "type_name": kind}
            message.field.add(name=field, number=number, label=1, **how)
    types = descriptor_pool.DescriptorPool().AddSerializedFile(file.SerializeToString())
    return (
        message_factory.GetMessageClass(types.message_types_by_name[n])
        for n in ("Request", "Reply")
    )


_Request, ProtoReply = _protobuf_classes()


def proto(command, **arguments):
    return framed(_Request(command=command, **arguments).SerializeToString())


def ppm(levels, width, height):
    return b"P6\n%d %d\n255\n" % (width, height) + bytes(levels)


class Line:
    """One connection to a picture input on a fake clock, through a real pair of sockets."""

    def __init__(self, rig, by_protobuf=False, host="127.0.0.1"):
        self.far, self._near = socket.socketpair()
        self.far.setblocking(False)
        self._near.setblocking(False)
        self._connection = connection = rig.input.connect(host, by_protobuf)
        connection._socket, connection._unsent, self.open = self._near, b"", True
        connection.spoke, connection.hang_up = lambda: None, self.close

    def send(self, *messages):
        """Returns the replies that have come."""
        data = memoryview(b"".join(messages))
        while data and self.open:
            data = data[self.far.send(data[:65536]) :]
            while self.open and self._waiting():
                if not self._connection.readable():
                    self.close()
        replies, data = [], self._read()
        while data:
            end = 4 + int.from_bytes(data[:4])
            replies, data = [*replies, data[4:end]], data[end:]
        return replies

    def _waiting(self):
        try:
            return self._near.recv(1, socket.MSG_PEEK)
        except BlockingIOError:
            return False

    def _read(self):
        try:
            return self.far.recv(1 << 20) if self.open else b""
        except BlockingIOError:
            return b""

    def close(self):
        if self.open:
            self.open = False
            self._connection.connectionLost()
            self.far.close()
            self._near.close()
