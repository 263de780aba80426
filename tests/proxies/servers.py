"""Real Varnish and nginx, each in a folder of its own and run from the examples that ship."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from web import LOOPBACK, TIMEOUT_S, Headers, Reply, fetch

INTEGRATIONS = Path(__file__).resolve().parents[2] / "integrations"
PATTERN = "/vod/{title}/{rendition}/seg{segment}.ts"

# What the tests add to a VCL. A probe asks whether an object is stored, unseen by the policy.
CONTROLS = """
sub vcl_recv {
    if (req.method == "PURGE") { return (purge); }
    if (req.http.Refetch) { set req.hash_always_miss = true; }
}
sub vcl_hit { if (req.http.Probe) { return (deliver); } }
sub vcl_miss { if (req.http.Probe) { return (synth(412)); } }
sub vcl_backend_response { set beresp.http.Url = bereq.url; }
"""


def run(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def reelcache(*arguments: str | Path, cwd: Path | None = None) -> str:
    return run(Path(os.environ["REELCACHE"]).resolve(), *arguments, cwd=cwd)


def daemon(name: str) -> str:
    return shutil.which(name) or f"/usr/sbin/{name}"


def wait_for(observe: Callable[[], object], expected: object) -> None:
    """Proxies do much in the background, so a test waits for a state and never for a time."""
    deadline = time.monotonic() + TIMEOUT_S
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


def module_vcl(origin_port: int, capacity_bytes: int, extra: str = CONTROLS) -> str:
    changes = {
        '"8000"': f'"{origin_port}"',
        "970MB": f"{capacity_bytes}B",
        "sub vcl_hit {": extra + "sub vcl_hit {",
    }
    return example("varnish/example.vcl", changes)


def stock_vcl(origin_port: int) -> str:
    return f'vcl 4.1; backend origin {{ .host = "{LOOPBACK}"; .port = "{origin_port}"; }}'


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


class Varnish(Server):
    """Leaving it fails if Varnish has panicked."""

    loaded = 0

    def start(self, vcl: str, storage_bytes: int = 64 << 20, build: str = "plain") -> Self:
        module = Path(os.environ["REELCACHE_VMODS"], build, "libvmod_reelcache.so")
        shutil.copy(module, self.folder)
        bundled = run("pkg-config", "--variable=vmoddir", "varnishapi").strip()
        (self.folder / "boot.vcl").write_text(vcl)
        command = [daemon("varnishd"), "-F", "-j", "none", "-n", f"{self.folder}/work"]
        command += ["-a", f"{LOOPBACK}:0", "-T", f"{LOOPBACK}:0", "-f", f"{self.folder}/boot.vcl"]
        command += ["-s", f"malloc,{storage_bytes}", "-t", "86400"]
        for parameter in [
            f"vmod_path={self.folder}:{bundled}",
            "auto_restart=off",
            "ban_lurker_age=0",
            "cc_command=exec cc -w -fpic -shared -o %o %s",
            "default_grace=0",
            "thread_pool_min=20",
            f"timeout_idle={TIMEOUT_S}",
        ]:
            command += ["-p", parameter]
        self.launch(command, lambda: "Child starts" in self.output())
        self.port = int(self.admin("debug.listen_address").split()[-1])
        return self

    def faults(self) -> str:
        output = self.output()
        return output if "Panic" in output or "died" in output else ""

    def admin(self, *words: str) -> str:
        return run("varnishadm", "-n", self.folder / "work", "-t", str(TIMEOUT_S), *words)

    def load(self, vcl: str) -> str:
        self.loaded += 1
        name = f"loaded{self.loaded}"
        (self.folder / name).write_text(vcl)
        self.admin("vcl.load", name, str(self.folder / name))
        return name

    def reload(self, vcl: str) -> None:
        """Switches to `vcl` and discards the one before."""
        listed = json.loads(self.admin("vcl.list", "-j"))[3:]
        self.admin("vcl.use", self.load(vcl))
        self.admin("vcl.discard", *(old["name"] for old in listed if old["status"] == "active"))

    def counters(self, prefix: str = "REELCACHE.video.") -> dict[str, int]:
        listed = run("varnishstat", "-n", self.folder / "work", "-1", "-I", f"{prefix}*")
        rows = (line.split() for line in listed.splitlines())
        return {row[0].removeprefix(prefix): int(row[1]) for row in rows}

    def expect(self, **expected: int) -> None:
        wait_for(lambda: {k: v for k, v in self.counters().items() if k in expected}, expected)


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
