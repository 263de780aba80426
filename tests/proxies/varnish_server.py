"""Real Varnish."""

import json
import os
import shutil
from pathlib import Path
from typing import Self

from servers import CAPACITY_SHARE, Host, daemon, example, run, wait_for
from web import LOOPBACK, TIMEOUT_S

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


def module_vcl(
    origin_port: int, capacity_bytes: int, extra: str = CONTROLS, shadow: bool = False
) -> str:
    changes = {
        "shadow = false": f"shadow = {str(shadow).lower()}",
        '"8000"': f'"{origin_port}"',
        "970MB": f"{capacity_bytes}B",
        "sub vcl_hit {": extra + "sub vcl_hit {",
    }
    return example("varnish/example.vcl", changes)


def stock_vcl(origin_port: int) -> str:
    return f'vcl 4.1; backend origin {{ .host = "{LOOPBACK}"; .port = "{origin_port}"; }}'


class Varnish(Host):
    """Leaving it fails if Varnish has panicked."""

    loaded = 0

    def start(self, vcl: str, storage_bytes: int = 64 << 20, build: str | None = "plain") -> Self:
        """With no `build`, it uses the module that is installed."""
        if build is not None:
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

    def serve(self, origin_port: int, storage_bytes: int, with_module: bool) -> Self:
        self.module_vcl = module_vcl(origin_port, int(storage_bytes * CAPACITY_SHARE), extra="")
        self.start(self.module_vcl if with_module else stock_vcl(origin_port), storage_bytes)
        # In a fast replay, the default of 2 s would turn Varnish's LRU into nearly a FIFO.
        self.admin("param.set", "lru_interval", "0")
        return self

    def turn_on(self) -> None:
        self.reload(self.module_vcl)

    def stored_bytes(self) -> int:
        return self.counters("SMA.s0.")["g_bytes"]

    def temporary_bytes(self) -> int:
        return self.counters("SMA.Transient.")["g_bytes"]

    def requests_seen(self) -> int:
        counters = self.counters()
        return counters["hits"] + counters["misses"]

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
