"""What real servers have in common: each runs in a folder of its own, from a shipped example."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from web import TIMEOUT_S, Headers, Reply, fetch

INTEGRATIONS = Path(__file__).resolve().parents[2] / "integrations"
PATTERN = "/vod/{title}/{rendition}/seg{segment}.ts"
# The module's part of a storage. The rest is for headers, which weigh much beside small segments.
CAPACITY_SHARE = 0.96


def run(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def reelcache(*arguments: str | Path, cwd: Path | None = None) -> str:
    return run(Path(os.environ["REELCACHE"]).resolve(), *arguments, cwd=cwd)


def daemon(name: str) -> str:
    return shutil.which(name) or f"/usr/sbin/{name}"


def wait_for(observe: Callable[[], object], expected: object, timeout_s: float = TIMEOUT_S) -> None:
    """Proxies do much in the background, so a test waits for a state and never for a time."""
    deadline = time.monotonic() + timeout_s
    while (found := observe()) != expected:
        if time.monotonic() > deadline:
            raise AssertionError(f"found {found!r}, and expected {expected!r}")
        time.sleep(0.02)


def example(name: str, changes: dict[str, str]) -> str:
    text = (INTEGRATIONS / name).read_text()
    for old, new in changes.items():
        if old not in text:
            raise ValueError(f"{name} no longer has {old!r}")
        text = text.replace(old, new)
    return text


class Server:
    port: int
    process: subprocess.Popen[bytes] | None = None

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="reelcache-"))

    def launch(self, command: list[str], is_up: Callable[[], bool]) -> None:
        with (self.folder / "output").open("wb") as output:
            process = self.process = subprocess.Popen(command, stdout=output, stderr=output)
        wait_for(lambda: process.poll() is not None or is_up(), True)
        if process.poll() is not None:
            raise RuntimeError(f"{command[0]} stopped:\n{self.output()}")

    def output(self) -> str:
        return (self.folder / "output").read_text(errors="replace")

    def faults(self) -> str:
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        faults = ""
        if self.process is not None:
            self.process.terminate()
            self.process.wait(TIMEOUT_S)
            faults = self.faults()
        shutil.rmtree(self.folder)
        if faults:
            raise AssertionError(faults)

    def get(self, url: str, headers: Headers | None = None, method: str = "GET") -> Reply:
        return fetch(self.port, url, headers, method)


class Host(Server):
    """A caching proxy that runs as it comes, or with Reelcache's module."""

    def serve(self, origin_port: int, storage_bytes: int, with_module: bool) -> Self:
        """Starts it. The module gets CAPACITY_SHARE of the storage."""
        raise NotImplementedError

    def turn_on(self) -> None:
        """Goes from stock to the module by a reload."""
        raise NotImplementedError

    def stored_bytes(self) -> int:
        raise NotImplementedError

    def temporary_bytes(self) -> int:
        """What it holds now outside the storage's limit."""
        raise NotImplementedError

    def catch_up(self) -> None:
        """Waits for any eviction in the background, which a fast replay would outrun."""

    def requests_seen(self) -> int:
        """The module's hits and misses."""
        raise NotImplementedError
