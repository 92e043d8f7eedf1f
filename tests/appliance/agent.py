#!/usr/bin/python3
"""Runs in the guest: each line from the host is a shell command, and each answer a line of JSON."""

import json
import subprocess

if __name__ == "__main__":
    with open("/dev/virtio-ports/agent", "r+b", buffering=0) as port:
        port.write(b'"ready"\n')
        for line in port:
            command = ["runuser", "-l", "pi", "-c", f"exec 2>&1\n{json.loads(line)}"]
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
            answer = json.dumps([done.returncode, done.stdout.decode(errors="replace")[-20000:]])
            port.write(answer.encode() + b"\n")
