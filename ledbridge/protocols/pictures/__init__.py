"""Pictures from grabbers: Hyperion's `flatbuffers` and `protobuf`, and a stream of `ppm`.

`stream` cuts a connection into messages, each parser makes a request of one, and `clients` says
whose look shows.
"""
