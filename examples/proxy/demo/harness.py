"""Starts and stops proxies, talks to them, and keeps the table of results."""

import http.client
import json
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# Only a broken run waits this long: the demo waits for states, and never for a time.
PATIENCE_S = 120

Status = dict[str, float]


class Failed(Exception):
    """The demo cannot go on."""


def run(*command: object, stdin: bytes = b"", cwd: Path | None = None) -> bytes:
    """The output of a command, which must succeed."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, input=stdin, cwd=cwd, capture_output=True, timeout=PATIENCE_S, check=False
    )
    if done.returncode != 0:
        raise Failed(f"{' '.join(words)} failed:\n{done.stderr.decode(errors='replace')}")
    return done.stdout


def wait_for(what: str, is_so: Callable[[], object]) -> None:
    deadline, pause_s = time.monotonic() + PATIENCE_S, 0.001
    while not is_so():
        if time.monotonic() > deadline:
            raise Failed(f"gave up waiting for {what}")
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.1)


def flags(**values: object) -> list[str]:
    """`a_b=1, c=[2, 3]` as `--a-b 1 --c 2 --c 3`."""
    return [
        word
        for name, value in values.items()
        for item in (value if isinstance(value, list) else [value])
        for word in ("--" + name.replace("_", "-"), str(item))
    ]


def endpoint(address: str) -> tuple[str, int]:
    host, port = address.split(":")
    return host, int(port)


def read_or_none(reply: http.client.HTTPResponse) -> bytes | None:
    """The body, or None if the reply is an error or breaks off."""
    with reply:
        try:
            return reply.read() if reply.status == 200 else None
        except (http.client.IncompleteRead, ConnectionError):
            return None


class Proxy:
    """A running proxy or agent. Its clock moves only when `clock_s` is raised."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self.process = process
        self.clock_s = 0.0
        self.was_killed = False
        addresses = {}
        for line in process.stdout or ():
            protocol, addresses[protocol] = line.split()
            if protocol == "http":
                break
        else:
            raise Failed("the proxy did not start")
        self.http, self.sip = addresses["http"], addresses.get("sip", "")

    def connect(self) -> socket.socket:
        return socket.create_connection(endpoint(self.http), PATIENCE_S)

    def send(self, target: str) -> http.client.HTTPResponse:
        """Sends a request. Call `begin` on the result to wait for the reply's headers."""
        with self.connect() as connection:
            connection.sendall(f"GET {target} HTTP/1.1\r\nClock: {self.clock_s}\r\n\r\n".encode())
            return http.client.HTTPResponse(connection)

    def open(self, target: str) -> http.client.HTTPResponse:
        reply = self.send(target)
        reply.begin()
        return reply

    def get(self, target: str) -> bytes:
        body = read_or_none(reply := self.open(target))
        if body is None:
            raise Failed(f"{target} gave status {reply.status}, or broke off")
        return body

    def status(self) -> Status:
        status: Status = json.loads(self.get("/status"))
        return status

    def wait(self, what: str, is_so: Callable[[Status], object]) -> Status:
        status: Status = {}

        def look() -> object:
            status.update(self.status())
            return is_so(status)

        wait_for(what, look)
        return status

    def step(self, seconds: float) -> Status:
        """Moves the clock on, and waits until the proxy has done all that is due."""
        self.clock_s += seconds
        return self.wait("what is due", lambda now: now["open_replies"] == now["sleeping_replies"])

    def kill(self) -> None:
        self.was_killed = True
        self.process.kill()
        self.process.wait()


@dataclass
class Demo:
    """The programs, the folders and the results of one run."""

    proxy_program: Path
    reelcache: Path
    encode_svc: Path
    media: Path
    scratch: Path
    failures: int = 0

    @contextmanager
    def start(self, scheme: str, **options: object) -> Iterator[Proxy]:
        """Runs a proxy, which must also stop cleanly: that is when a sanitizer reports leaks."""
        words = flags(**{"listen": "127.0.0.1:0", "clock_speed": 0} | options)
        with (
            tempfile.TemporaryFile("w+", errors="replace") as log,
            subprocess.Popen(
                [self.proxy_program, scheme, *words], stdout=subprocess.PIPE, stderr=log, text=True
            ) as process,
        ):
            try:
                yield (proxy := Proxy(process))
                process.terminate()
                if process.wait(PATIENCE_S) != 0 and not proxy.was_killed:
                    raise Failed(f"the {scheme} proxy ended with status {process.returncode}")
            except Exception as error:
                log.seek(0)
                error.add_note(f"The {scheme} proxy's log ends:\n{log.read()[-8000:]}")
                raise
            finally:
                process.kill()

    def row(self, what: str, promised: str, counted: str, verdict: str = "") -> None:
        print(f"  {what:<56}{promised:>16}{counted:>14}  {verdict}".rstrip(), flush=True)

    def check(self, what: str, promised: str, counted: float | str, passed: bool) -> None:
        self.failures += not passed
        self.row(what, promised, show(counted), "ok" if passed else "FAILED")

    def equal(self, what: str, promised: float | str, counted: float | str) -> None:
        self.check(what, show(promised), counted, promised == counted)

    def near(self, what: str, promised: float, counted: float, percent: float) -> None:
        is_near = abs(counted - promised) <= promised * percent / 100
        self.check(f"{what}, within {percent:g} %", show(promised), counted, is_near)

    def at_most(self, what: str, limit: float, counted: float) -> None:
        self.check(what, f"<= {show(limit)}", counted, counted <= limit)

    def below(self, what: str, limit: float, counted: float) -> None:
        self.check(what, f"< {show(limit)}", counted, counted < limit)

    def some(self, what: str, counted: float) -> None:
        self.check(what, "> 0", counted, counted > 0)

    def holds(self, what: str, is_so: bool) -> None:
        self.equal(what, "yes", "yes" if is_so else "no")


def show(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.3g}"
