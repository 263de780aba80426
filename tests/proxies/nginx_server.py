"""Real nginx, as it comes or with the module."""

import os
import re
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from servers import CAPACITY_SHARE, Host, Server, daemon, example, wait_for
from web import LOOPBACK

MANAGER = "cache manager"
Changes = dict[str, str]


def size_of(path: str) -> int:
    """In whole blocks, or 0 if the file has just been deleted."""
    try:
        found = os.stat(path)
    except FileNotFoundError:
        return 0
    return -(-found.st_size // found.st_blksize) * found.st_blksize


def stop_at_a_system_call(pid: int) -> None:
    """Stock nginx too crashes later if a process dies halfway through changing the cache's index."""

    def is_stopped() -> bool:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] in "TZ"

    def try_to_stop() -> bool:
        os.kill(pid, signal.SIGSTOP)
        wait_for(is_stopped, True)
        is_in_own_code = Path(f"/proc/{pid}/syscall").read_text().startswith("-1")
        if is_in_own_code:
            os.kill(pid, signal.SIGCONT)
        return not is_in_own_code

    wait_for(try_to_stop, True)


class Nginx(Server):
    """Leaving it fails if nginx has logged a warning or worse that `tolerated` does not match."""

    def __init__(self) -> None:
        super().__init__()
        self.tolerated: list[str] = []
        with socket.create_server((LOOPBACK, 0)) as free:
            self.port = free.getsockname()[1]

    def write(self, text: str) -> None:
        text = text.replace(":8080;", f":{self.port};").replace("processes auto", "processes 2")
        (self.folder / "nginx.conf").write_text(text)

    def command(self) -> list[str]:
        # Root's workers would otherwise become a user who cannot enter the folder.
        settings = "daemon off;" + (" user root;" if os.geteuid() == 0 else "")
        return [daemon("nginx"), "-p", str(self.folder), "-c", "nginx.conf", "-g", settings]

    def start(self, name: str, changes: Changes) -> Self:
        self.write(example(f"nginx/{name}", changes))
        return self.run()

    def run(self) -> Self:
        self.launch(self.command(), lambda: bool(self.children("worker")))
        return self

    def stop(self) -> None:
        assert self.process is not None
        self.process.send_signal(signal.SIGQUIT)
        wait_for(self.process.poll, 0)

    def log(self) -> str:
        path = self.folder / "error.log"
        return self.output() + (path.read_text(errors="replace") if path.exists() else "")

    def faults(self) -> str:
        lines = self.log().splitlines()
        return "\n".join(
            line for line in lines if not any(re.search(each, line) for each in self.tolerated)
        )

    def children(self, title: str) -> set[int]:
        """The processes of this nginx that have `title` in theirs."""
        assert self.process is not None
        found = set()
        for pid in filter(str.isdigit, os.listdir("/proc")):
            with suppress(OSError), open(f"/proc/{pid}/stat") as stat:
                is_child = int(stat.read().rpartition(")")[2].split()[1]) == self.process.pid
                if is_child and re.match(
                    f"nginx: {title}", Path(f"/proc/{pid}/cmdline").read_text()
                ):
                    found.add(int(pid))
        return found

    def signal(self, title: str, number: signal.Signals) -> None:
        for pid in self.children(title):
            with suppress(ProcessLookupError, FileNotFoundError):
                if number == signal.SIGKILL:
                    stop_at_a_system_call(pid)
                os.kill(pid, number)

    def reload(self) -> None:
        assert self.process is not None
        both = f"(worker|{MANAGER})"
        old = self.children(both)
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.children(both) & old, set())


class LiveNginx(Nginx, Host):
    """nginx run from live.conf, with its lines for the module or without."""

    build = "plain"

    def __init__(self) -> None:
        super().__init__()
        # nginx's loader logs a file that is deleted between its listing a folder and looking at it.
        self.tolerated.append(r"stat\(\) .*/[0-9a-f.]{32,}. failed .2:")
        self.known_sizes: dict[str, int] = {}
        self.stop_enforcing = threading.Event()
        self.enforcer = threading.Thread(target=self.keep_enforcing_max_size)

    def __exit__(self, *_: object) -> None:
        self.end_enforcer()
        super().__exit__()

    def configure(
        self, origin_port: int, max_size: int, zone: str | None, changes: Changes | None = None
    ) -> Self:
        """`zone` has the parameters of reelcache_zone, or is None for stock nginx."""
        self.origin_port, self.max_size, self.zone = origin_port, max_size, zone
        modules = Path(os.environ["REELCACHE_NGINX_MODULES"], self.build).resolve()
        usual = {
            "/usr/lib/nginx/modules": str(modules),
            ":8000;": f":{origin_port};",
            "levels=1:2": "levels=1",
            "max_size=10g": f"max_size={max_size} manager_files=100000",
            "capacity=9700m": zone or "",
            "access_log access.log combined": "access_log off",
        }
        text = example("nginx/live.conf", usual | (changes or {}))
        if zone is None:
            text = re.sub(r"(?m)^ *(load_module|reelcache_).*$", "", text)
        self.write(text)
        return self

    def serve(self, origin_port: int, storage_bytes: int, with_module: bool) -> Self:
        # The shared tests break bodies off, and evict while viewers are reading.
        self.tolerated += ["upstream prematurely closed", "ignore long locked inactive cache entry"]
        zone = f"capacity={int(storage_bytes * CAPACITY_SHARE)}" if with_module else None
        self.configure(origin_port, storage_bytes, zone).run()
        if not with_module:
            self.tolerated.append("unlink.. .* failed")
            self.enforcer.start()
        return self

    def turn_on(self) -> None:
        self.end_enforcer()
        capacity = int(self.max_size * CAPACITY_SHARE)
        self.configure(self.origin_port, self.max_size, f"capacity={capacity}").reload()

    def counters(self, zone: str = "video") -> dict[str, int]:
        """Names lack their prefix and _total. A label's value follows a dot: hits.segment."""
        row = rf'(?m)^reelcache_(\w+?)(?:_total)?{{zone="{zone}"(?:,\w+="(\w+)")?}} (\d+)$'
        rows = re.findall(row, self.get("/reelcache").body.decode())
        return {f"{name}.{label}".rstrip("."): int(value) for name, label, value in rows}

    def expect(self, expected: dict[str, int], zone: str = "video") -> None:
        wait_for(lambda: {k: v for k, v in self.counters(zone).items() if k in expected}, expected)

    def subfolders(self, folder: str = "cache") -> list[str]:
        return [str(each) for each in (self.folder / folder).glob("?")]

    def sizes(self, folder: str = "cache") -> Iterator[tuple[str, int]]:
        """Each file's name, and its size on disk."""
        for subfolder in self.subfolders(folder):
            for name in os.listdir(subfolder):
                if size := size_of(f"{subfolder}/{name}"):
                    yield name, size

    def files(self, folder: str = "cache") -> dict[str, int]:
        return {name: size for name, size in self.sizes(folder) if "." not in name}

    def stored_bytes(self) -> int:
        return sum(self.files().values())

    def temporary_bytes(self) -> int:
        return sum(size for name, size in self.sizes() if "." in name)

    def catch_up(self) -> None:
        # Stock nginx miscounts a file that is requested just as it evicts it, so pauses are better.
        self.end_enforcer()
        if self.zone is not None:
            self.expect({"up": 1, "backlog": 0, "files.evicted": 0})
        if self.zone is None or "shadow" in self.zone:
            wait_for(self.enforce_max_size, True)

    def enforce_max_size(self) -> bool:
        """Stock nginx checks its size every 10 s, and whenever it starts a cache manager."""
        # A replay comes here so often that it pays to look only at the new files.
        paths = (f"{each}/{name}" for each in self.subfolders() for name in os.listdir(each))
        self.known_sizes = {path: self.known_sizes.get(path) or size_of(path) for path in paths}
        if sum(self.known_sizes.values()) <= self.max_size:
            return True
        self.signal(MANAGER, signal.SIGTERM)
        return False

    def keep_enforcing_max_size(self) -> None:
        """For traffic that does not stop to catch up. While only hits come, it costs nothing."""
        before = None
        while not self.stop_enforcing.wait(0.2):
            changed = [os.stat(each).st_mtime_ns for each in self.subfolders()]
            if changed != before:
                self.signal(MANAGER, signal.SIGTERM)
            before = changed

    def end_enforcer(self) -> None:
        self.stop_enforcing.set()
        if self.enforcer.is_alive():
            self.enforcer.join()

    def requests_seen(self) -> int:
        return self.counters()["requests.segment"]
