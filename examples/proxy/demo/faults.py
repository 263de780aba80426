"""The faults that every scheme must survive."""

import socket
import struct
from http.client import HTTPResponse

from .harness import PATIENCE_S, Demo, Proxy, endpoint, read_or_none
from .origin import Origin

# Whatever of these a scheme reports must be 0 once its viewers have gone.
LEFTOVERS = (
    "pinned_bytes",
    "reserved_bytes",
    "jobs",
    "suffixes",
    "relay_buffer_bytes",
    "transcodes",
    "sessions",
)
LONGER_THAN_ANY_TITLE_S = 100

MALFORMED_HTTP = (
    b"\x00\xff\xfe binary\r\n\r\n",
    b"GET\r\n\r\n",
    b"GET /status HTTP/9.9\r\n\r\n",
    b"GET no-slash HTTP/1.1\r\n\r\n",
    b"GET /\x1b[2J HTTP/1.1\r\n\r\n",
    b"GET /" + b"a" * 20_000 + b" HTTP/1.1\r\n\r\n",
    b"GET /status HTTP/1.1\r\nClock: nan\r\n\r\n",
    b"GET /status HTTP/1.1\r\nRange: bytes=9-1\r\n\r\n",
    b"GET /none HTTP/1.1\r\nRange: bytes=900-999,5000-\r\n\r\n",
    b"GET /../../%00/$(id)/99999999999999999999999.ts HTTP/1.1\r\n\r\n",
    b"POST /status HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n",
)


def nothing_is_left(demo: Demo, proxy: Proxy, after: str) -> None:
    """Lets every reply end, and checks that none has left anything behind."""
    proxy.step(LONGER_THAN_ANY_TITLE_S)
    status = proxy.wait("replies to end", lambda now: now["open_replies"] == 0)
    left = [name for name in LEFTOVERS if status.get(name)]
    if status.get("held_bytes") not in (None, status.get("stored_bytes")):
        left.append("held_bytes")
    demo.equal(f"Left behind by {after}", "nothing", ", ".join(left) or "nothing")


def finish(proxy: Proxy, reply: HTTPResponse) -> bytes | None:
    proxy.step(LONGER_THAN_ANY_TITLE_S)
    return read_or_none(reply)


def origin_dies(demo: Demo, proxy: Proxy, origin: Origin, target: str) -> None:
    """`target` must need the origin."""
    with origin.dying():
        body = finish(proxy, proxy.open(target))
    demo.holds("The origin dies mid-reply: the viewer sees a failure", body is None)
    nothing_is_left(demo, proxy, "the dead origin")


def hang_up(reply: HTTPResponse) -> None:
    """Resets the connection, as a player that is killed does."""
    with socket.fromfd(reply.fileno(), socket.AF_INET, socket.SOCK_STREAM) as connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    reply.close()


def viewer_hangs_up(demo: Demo, proxy: Proxy, origin: Origin, target: str) -> None:
    """`target` must need the origin, so that the proxy is surely at work when the viewer goes."""
    with origin.stalled():
        reply = proxy.send(target)
        proxy.wait("the reply to start", lambda now: now["open_replies"] == 1)
        hang_up(reply)
    nothing_is_left(demo, proxy, "a viewer who hangs up")


def malformed_http(demo: Demo, proxy: Proxy) -> None:
    refused = 0
    for message in MALFORMED_HTTP:
        with proxy.connect() as connection:
            connection.sendall(message)
            try:
                refused += connection.recv(10, socket.MSG_WAITALL) == b"HTTP/1.1 4"
            except ConnectionResetError:
                refused += 1
    with proxy.connect() as connection:
        connection.sendall(b"GET /status HTTP/1.1\r\nHalf-a-head")
    demo.equal("Malformed HTTP requests refused", len(MALFORMED_HTTP), refused)


def sip_message(start: str, *headers: str, user: str = "faulty") -> bytes:
    lines = (
        f"{start} SIP/2.0",
        "Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bKfault",
        f"From: <sip:{user}@127.0.0.1>;tag=1",
        "To: <sip:127.0.0.1>",
        "Call-ID: fault",
        f"CSeq: 1 {start.split()[0]}",
    )
    return "\r\n".join((*lines, *headers, "", "")).encode()


def malformed_sip(demo: Demo, server: Proxy, name: str, refused: list[tuple[bytes, int]]) -> None:
    """Sends what no one can parse, and then requests that must get the given statuses."""
    whole = sip_message("INFO sip:127.0.0.1")
    unparsable = [
        b"",
        b"\x00\xff" * 4000,
        b"SIP/2.0 200 OK\r\n\r\n",
        b"INFO sip:127.0.0.1 SIP/2.0\r\n\r\n",
        whole.replace(b"<sip:", b"<<<"),
        *(whole[:length] for length in range(1, whole.index(b"CSeq"), 9)),
    ]
    statuses = []
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.settimeout(PATIENCE_S)
        client.connect(endpoint(server.sip))
        for message in unparsable:
            client.send(message)
        for message, _ in refused:
            client.send(message)
            statuses.append(int(client.recv(65536).split()[1]))
    right = sum(got == wanted for got, (_, wanted) in zip(statuses, refused, strict=True))
    demo.equal(f"Malformed SIP: requests that {name} rightly refuses", len(refused), right)
