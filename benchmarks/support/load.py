"""A light HTTP client, so that the measuring takes little of the machine."""

import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

from tests.support.processes import KEY


def latencies(port, path, bodies, clients=1, key=KEY, headers=""):
    """Seconds for each body. Each client sends its next as soon as it has an answer."""

    def client(own):
        seconds = []
        with socket.create_connection(("127.0.0.1", port)) as link, link.makefile("rb") as answers:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for body in (json.dumps(each).encode() for each in own):
                head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {key}\r\n"
                head += f"Idempotency-Key: {uuid4()}\r\n{headers}"
                head += f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n"
                start = time.perf_counter()
                link.sendall(head.encode() + body)
                status, length = answers.readline(), 0
                while (line := answers.readline().lower()) != b"\r\n":
                    length = int(line[15:]) if line.startswith(b"content-length:") else length
                answer = answers.read(length)
                seconds.append(time.perf_counter() - start)
                assert b" 200 " in status, answer
        return seconds

    with ThreadPoolExecutor(clients) as pool:
        return [
            each
            for own in pool.map(client, [bodies[at::clients] for at in range(clients)])
            for each in own
        ]
