"""Sends one request again and again, as bytes, so that it takes little of the machine itself."""

import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

SECONDS = 5


def send_again_and_again(port, path, status):
    request, end = Path(path).read_bytes(), time.monotonic() + SECONDS
    while time.monotonic() < end:
        if status == "abandon":
            links = [socket.create_connection(("127.0.0.1", port)) for _ in range(20)]
            for link in links:
                link.sendall(request)
            time.sleep(0.2)
            for link in links:
                link.close()
            continue
        with socket.create_connection(("127.0.0.1", port)) as link:
            with suppress(ConnectionError):  # it may be refused before it is whole
                link.sendall(request)
            first = link.recv(1 << 20)
            assert first.split()[1].decode() == status, first[:400]
            with suppress(ConnectionError):
                while link.recv(1 << 20):
                    pass
        time.sleep(0.05)


if __name__ == "__main__":
    send_again_and_again(int(sys.argv[1]), *sys.argv[2:])
