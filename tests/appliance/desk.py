"""Runs in the guest: a desk that sends two red pixels and a blue one over loopback, for a while."""

import socket
import time

from tests.packets import BLUE, RED, Desk, flat

if __name__ == "__main__":
    desk = Desk(b"The desk")
    with socket.socket(type=socket.SOCK_DGRAM) as out:
        for _ in range(36_000):
            out.sendto(desk.data(3, flat([RED, RED, BLUE])), ("127.0.0.1", 5568))
            time.sleep(0.1)
