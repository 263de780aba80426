"""Real nginx."""

import os
import signal
import socket
from pathlib import Path
from typing import Self

from servers import Server, daemon, example, wait_for
from web import LOOPBACK


class Nginx(Server):
    """Leaving it fails if nginx has logged a warning or worse."""

    def start(self, name: str, changes: dict[str, str]) -> Self:
        with socket.create_server((LOOPBACK, 0)) as free:
            self.port = free.getsockname()[1]
        changes = {":8080;": f":{self.port};", "processes auto": "processes 2", **changes}
        (self.folder / "nginx.conf").write_text(example(f"nginx/{name}", changes))
        # Root's workers would otherwise become a user who cannot enter the folder.
        settings = "daemon off;" + (" user root;" if os.geteuid() == 0 else "")
        command = [daemon("nginx"), "-p", str(self.folder), "-c", "nginx.conf", "-g", settings]
        self.launch(command, lambda: bool(self.workers()))
        return self

    def faults(self) -> str:
        return self.output() + (self.folder / "error.log").read_text(errors="replace")

    def workers(self) -> set[str]:
        assert self.process is not None
        found = set()
        for process in Path("/proc").glob("[0-9]*"):
            try:
                parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
                if (
                    int(parent) == self.process.pid
                    and "worker" in (process / "cmdline").read_text()
                ):
                    found.add(process.name)
            except OSError:
                continue
        return found

    def reload(self) -> None:
        assert self.process is not None
        old = self.workers()
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.workers() & old, set())
