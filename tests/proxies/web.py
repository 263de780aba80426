"""An origin and a client on loopback. Both are minimal, since a replay waits mostly for them."""

import hashlib
import socket
import socketserver
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from io import BufferedIOBase
from typing import Self
from urllib.parse import unquote

LOOPBACK = "127.0.0.1"
TIMEOUT_S = 60
Headers = dict[str, str]


def body_of(path: str, size: int) -> bytes:
    """Bytes that belong to `path` alone, with a period that no slice or chunk shares."""
    seed = hashlib.sha256(path.encode()).digest()[:31]
    return (seed * (size // len(seed) + 1))[:size]


def read_head(stream: BufferedIOBase) -> tuple[list[str], Headers]:
    """The words of the first line, which are none at the end of input, and the headers."""
    words = stream.readline().decode().split()
    headers = {}
    while line := stream.readline().strip():
        name, _, value = line.decode().partition(":")
        headers[name.lower()] = value.strip()
    return words, headers


def head(first_line: str, headers: Headers) -> bytes:
    lines = [first_line, *(f"{name}: {value}" for name, value in headers.items())]
    return ("\r\n".join(lines) + "\r\n\r\n").encode()


class Origin(socketserver.ThreadingTCPServer):
    """Serves `content(path)`. A request steers its reply with headers, which proxies pass on.

    `Reply-Name: value` adds a header. `Manner` lists any of chunked, cut (the body breaks off) and
    held (the body's second half waits for `release`). `latency_s` passes before each reply, and
    `body_s` between the halves of its body.
    """

    daemon_threads = True
    request_queue_size = 512
    latency_s = 0.0
    body_s = 0.0

    def __init__(self, content: Callable[[str], bytes | None]) -> None:
        super().__init__((LOOPBACK, 0), OriginConnection)
        self.port = self.server_address[1]
        self.content = content
        # The path, status and body size of each reply.
        self.replies: list[tuple[str, int, int]] = []
        # The paths whose bodies have been sent.
        self.finished: set[str] = set()
        self.release = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def fetches(self, prefix: str = "") -> int:
        return sum(path.startswith(prefix) for path, _, _ in self.replies)

    def sent_bytes(self, prefix: str = "") -> int:
        return sum(size for path, _, size in self.replies if path.startswith(prefix))

    def __exit__(self, *_: object) -> None:
        self.release.set()
        self.shutdown()
        self.server_close()


class OriginConnection(socketserver.StreamRequestHandler):
    server: Origin
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(ConnectionError):
            while self.answer():
                pass

    def answer(self) -> bool:
        words, asked = read_head(self.rfile)
        if not words:
            return False
        path = unquote(words[1].partition("?")[0])
        status, headers, body = choose_reply(self.server.content(path), asked)
        self.server.replies.append((path, status, len(body)))
        manner = asked.get("manner", "")
        halves = [body[: len(body) // 2], body[len(body) // 2 :]]
        if "chunked" in manner and status == 200:
            headers["Transfer-Encoding"] = "chunked"
            halves = [b"%x\r\n%b\r\n" % (len(half), half) for half in halves]
            halves[1] += b"0\r\n\r\n"
        elif status != 304:
            headers["Content-Length"] = str(len(body))
        unsent = head(f"HTTP/1.1 {status} Reply", headers) + halves[0]
        if self.server.latency_s:
            time.sleep(self.server.latency_s)
        if "held" in manner or self.server.body_s:
            self.wfile.write(unsent)
            unsent = b""
            self.server.release.wait(TIMEOUT_S if "held" in manner else self.server.body_s)
        self.wfile.write(unsent if "cut" in manner else unsent + halves[1])
        self.server.finished.add(path)
        return "cut" not in manner


def choose_reply(body: bytes | None, asked: Headers) -> tuple[int, Headers, bytes]:
    prefix = "reply-"
    headers = {name[len(prefix) :]: asked[name] for name in asked if name.startswith(prefix)}
    if body is None:
        return 404, headers, b"not found"
    if "if-none-match" in asked:
        return 304, headers, b""
    if "range" not in asked:
        return 200, headers, body
    first_text, _, last_text = asked["range"].removeprefix("bytes=").partition("-")
    first, last = int(first_text), min(int(last_text or len(body)), len(body) - 1)
    if first > last:
        return 416, headers, b""
    headers["Content-Range"] = f"bytes {first}-{last}/{len(body)}"
    return 206, headers, body[first : last + 1]


@dataclass
class Reply:
    status: int
    headers: Headers
    body: bytes


class Client:
    """One connection. A reply that breaks off raises ConnectionError."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection((LOOPBACK, port), TIMEOUT_S)
        self.stream = self.socket.makefile("rb")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stream.close()
        self.socket.close()

    def send(self, url: str, headers: Headers | None = None, method: str = "GET") -> None:
        self.socket.sendall(head(f"{method} {url} HTTP/1.1", {"Host": "video", **(headers or {})}))

    def receive(self) -> Reply:
        words, headers = read_head(self.stream)
        if not words:
            raise ConnectionError("no reply")
        if "content-length" in headers:
            return Reply(int(words[1]), headers, self.read(int(headers["content-length"])))
        body = b""
        while True:
            line = self.stream.readline()
            size = int(line, 16) if line else 0
            body += self.read(size + 2)[:size]
            if size == 0:
                return Reply(int(words[1]), headers, body)

    def read(self, size: int) -> bytes:
        data = self.stream.read(size)
        if len(data) < size:
            raise ConnectionError("the body broke off")
        return data

    def get(self, url: str, headers: Headers | None = None) -> Reply:
        self.send(url, headers)
        return self.receive()


def fetch(port: int, url: str, headers: Headers | None = None, method: str = "GET") -> Reply:
    with Client(port) as client:
        client.send(url, headers, method)
        return client.receive()
