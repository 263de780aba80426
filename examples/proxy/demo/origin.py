"""The origin: a plain file server that counts what it sends, and that can be made to fail."""

import re
import socket
import socketserver
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress


class Origin(socketserver.ThreadingTCPServer):
    """Serves `files`, by path, on a free loopback port while it is used as a context manager."""

    daemon_threads = True
    request_queue_size = socket.SOMAXCONN

    def __init__(self, files: Mapping[str, bytes]) -> None:
        super().__init__(("127.0.0.1", 0), Connection)
        self.files = dict(files)
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.lock = threading.Lock()
        self.sent: Counter[str] = Counter()
        self.is_dying = False
        self.may_reply = threading.Event()
        self.may_reply.set()
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()

    def server_close(self) -> None:
        self.may_reply.set()
        self.shutdown()
        super().server_close()

    def take_counts(self) -> Counter[str]:
        """The body bytes sent for each path since the last call."""
        with self.lock:
            sent, self.sent = self.sent, Counter()
        return sent

    @contextmanager
    def dying(self) -> Iterator[None]:
        """Meanwhile, every reply breaks off halfway through its body."""
        self.is_dying = True
        try:
            yield
        finally:
            self.is_dying = False

    @contextmanager
    def stalled(self) -> Iterator[None]:
        """Meanwhile, every reply waits."""
        self.may_reply.clear()
        try:
            yield
        finally:
            self.may_reply.set()


class Connection(socketserver.StreamRequestHandler):
    """Far cheaper than http.server's handler, which matters over some 20,000 requests."""

    server: Origin
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(ConnectionError):
            while (head := b"".join(iter(self.read_line, b""))) and self.answer(head.decode()):
                pass

    def read_line(self) -> bytes:
        line = self.rfile.readline()
        return b"" if line == b"\r\n" else line

    def answer(self, head: str) -> bool:
        """Replies to one request, and says whether the connection lives on."""
        method, path, _ = head.split(" ", 2)
        origin = self.server
        origin.may_reply.wait()
        status, body = "200 OK", origin.files.get(path, b"")
        if path not in origin.files:
            status = "404 Not Found"
        elif span := re.search(r"\nRange: bytes=(\d+)-(\d+)", head):
            status = f"206 Partial Content\r\nContent-Range: bytes {span[1]}-{span[2]}/{len(body)}"
            body = body[int(span[1]) : int(span[2]) + 1]
        reply_head = f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\n\r\n"
        is_dying = origin.is_dying
        if method == "HEAD":
            body = b""
        elif is_dying:
            body = body[: len(body) // 2]
        # Counted first, so that whoever has got the bytes also sees them in the count.
        with origin.lock:
            origin.sent[path] += len(body)
        self.wfile.write(reply_head.encode() + body)
        return not is_dying
