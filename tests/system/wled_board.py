"""A WLED board: mDNS, HTTP and DDP. It prints each request, and each new DDP frame in hex.

usage: wled_board.py ADDRESS NAME PAGES, where PAGES is JSON and holds an answer for each path
"""

import json
import socket
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from zeroconf import ServiceInfo, Zeroconf

address, name, pages = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])


class Pages(BaseHTTPRequestHandler):
    def do_GET(self):
        print("GET", self.path, flush=True)
        self.send_response(200 if self.path in pages else 404)
        self.end_headers()
        page = pages.get(self.path)
        if page == "slow":
            for _ in range(100):
                self.wfile.write(b" ")
                time.sleep(0.2)
        elif page == "long":
            self.wfile.write(b'{"ver": "0.15.1", "leds": {"count": 5}}' + b" " * 70_000)
        else:
            self.wfile.write(json.dumps(page).encode())


threading.Thread(target=ThreadingTCPServer((address, 80), Pages).serve_forever, daemon=True).start()
pixels = socket.socket(type=socket.SOCK_DGRAM)
pixels.bind((address, 4048))
service = ServiceInfo(
    "_wled._tcp.local.",
    f"{name}._wled._tcp.local.",
    80,
    server=f"{name}.local.",
    parsed_addresses=[address],
)
# It announces nothing, so whatever the bridge knows, it has asked for.
responder = Zeroconf([address])
responder.registry.async_add(service)
print("ready", flush=True)
shown = None
while True:
    if (frame := pixels.recv(2000)[10:]) != shown:
        print(frame.hex(), flush=True)
        shown = frame
