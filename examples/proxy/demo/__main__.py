"""Runs the papers' proxies on loopback, and prints what each promised beside what was counted."""

import argparse
import os
import shutil
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

from . import fgs, frame, layered, multiversion, transcode
from .harness import Demo

SCHEMES = {
    "frame": frame.show,
    "fgs": fgs.show,
    "multiversion": multiversion.show,
    "transcode": transcode.show,
    "layered": layered.show,
}
PACKAGES = {"ffmpeg": "ffmpeg", "ffprobe": "ffmpeg", "sipp": "sip-tester"}


def main() -> int:
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    for flag in ("--proxy", "--reelcache", "--encode-svc", "--media"):
        parser.add_argument(flag, type=Path, required=True)
    parser.add_argument("schemes", nargs="*", help=f"any of {', '.join(SCHEMES)} [default: all]")
    given = parser.parse_args()
    if unknown := set(given.schemes) - set(SCHEMES):
        parser.error(f"no such scheme: {', '.join(unknown)}; choose from {', '.join(SCHEMES)}")
    if missing := {package for tool, package in PACKAGES.items() if not shutil.which(tool)}:
        parser.error(f"these Debian packages are needed: {' '.join(sorted(missing))}")
    # ffmpeg would send its requests for loopback to a web proxy.
    os.environ.pop("http_proxy", None)
    # Unwind, so that the proxies are stopped.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))

    started = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        demo = Demo(given.proxy, given.reelcache, given.encode_svc, given.media, Path(scratch))
        for name in given.schemes or SCHEMES:
            print(f"\n{name:<58}{'promised':>16}{'counted':>14}", flush=True)
            try:
                SCHEMES[name](demo)
            except Exception:  # noqa: BLE001 - the other schemes still run
                traceback.print_exc()
                demo.failures += 1
    verdict = f"{demo.failures} checks FAILED" if demo.failures else "All checks passed"
    print(
        f"\n{verdict}, in {time.monotonic() - started:.0f} s. The video and viewers are synthetic."
    )
    return 1 if demo.failures else 0


sys.exit(main())
