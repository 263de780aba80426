#!/usr/bin/env python3
"""Measure what a retention curve and --report add to `reelcache plan`, on synthetic catalogues.

plan.py REELCACHE [OTHER]      with OTHER, also check that it gives the same plans

It fails if a figure misses its limit.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

SETUPS = ["http", "scalable", "batch", "batch --transcode", "patch", "patch --transcode"]


class Usage(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def write_inputs(folder: Path, titles: int) -> list[str]:
    """Titles of 3 to 93 minutes with Zipf popularity, and a curve. Returns the command's flags."""
    with (folder / "titles.csv").open("w") as file:
        file.write("id,duration,views\n")
        file.writelines(
            f"title-{rank},{180 + rank * 7919 % 5400},{1e9 * rank**-0.8:.0f}\n"
            for rank in range(1, titles + 1)
        )
    reaches = (25 * math.exp(-at / 4) + 75 * math.exp(-at / 80) for at in range(101))
    points = "".join(f"{at}%,{reach:.3f}%\n" for at, reach in enumerate(reaches))
    (folder / "curve.csv").write_text(f"position,watching\n{points}")
    # About 5 % of the catalogue.
    flags = f"--cache {titles // 5}GB --requests-per-s {titles / 1000} --shares 5,10,20,50,15"
    return ["plan", "titles.csv", *flags.split()]


def measure(folder: Path, command: list[str], runs: int) -> Usage:
    """The run with the least processor time."""

    def run() -> Usage:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"failed: {command}")
        cpu_s = usage.ru_utime + usage.ru_stime
        return Usage(cpu_s, time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)

    return min(run() for _ in range(runs))


def differences(ours: object, theirs: object, path: str) -> list[str]:
    """Where `ours` lacks a value of `theirs`, beyond rounding."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        keys = [key for key in theirs if key != "notes"]
        return [d for key in keys for d in differences(ours.get(key), theirs[key], f"{path}.{key}")]
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        pairs = enumerate(zip(ours, theirs, strict=True))
        return [d for index, (a, b) in pairs for d in differences(a, b, f"{path}[{index}]")]
    if isinstance(ours, int | float) and isinstance(theirs, int | float):
        slack = 1 if path.endswith("cached_bytes") else 1e-6
        if math.isclose(ours, theirs, rel_tol=1e-7, abs_tol=slack):
            return []
    return [] if ours == theirs else [f"{path}: {ours} for {theirs}"]


def count_differences(folder: Path, commands: list[str]) -> int:
    flags = [*write_inputs(folder, 2000), "--retention", "curve.csv", "--json"]
    count = 0
    for setup in SETUPS:
        arguments = [*flags, "--scheme", *setup.split()]
        ours, theirs = (
            json.loads(subprocess.check_output([command, *arguments], cwd=folder))
            for command in commands
        )
        found = differences(ours, theirs, setup)
        print(*found[:3], sep="\n", end="\n" if found else "")
        count += len(found)
    return count


def main(folder: Path, commands: list[str]) -> bool:
    def show(titles: int, runs: int, extras: list[str]) -> list[Usage]:
        command = [commands[0], *write_inputs(folder, titles)]
        usages = [measure(folder, command + extra.split(), runs) for extra in extras]
        for extra, (cpu_s, wall_s, peak_mb) in zip(extras, usages, strict=True):
            figures = f"{cpu_s:6.2f} s of processor{wall_s:7.2f} s{peak_mb:6.0f} MB"
            print(f"{titles:>9,} titles {extra:42}{figures}", flush=True)
        return usages

    curve, report = "--retention curve.csv", "--report plan.html"
    none, curved, reported, both = show(100_000, 3, ["", curve, report, f"{curve} {report}"])
    small, small_reported = show(10_000, 3, ["", report])
    (million,) = show(1_000_000, 1, [f"{curve} --out /dev/null"])
    checks = [
        ("the curve's processor time over none", curved.cpu_s / none.cpu_s, 4.0),
        ("the curve's memory over none", curved.peak_mb / none.peak_mb, 1.5),
        ("--report's processor time over plan's", reported.cpu_s / none.cpu_s, 4.0),
        ("the same with the curve", both.cpu_s / curved.cpu_s, 4.0),
        ("the same for 10,000 titles, with none", small_reported.cpu_s / small.cpu_s, 4.0),
        ("GB for a million titles", million.peak_mb / 1000, 2.0),
    ]
    if len(commands) > 1:
        checks.append(("values that differ from OTHER's", count_differences(folder, commands), 0))
    for name, figure, limit in checks:
        print(f"{name:40}{figure:6.2f}  (at most {limit:g})")
    return all(figure <= limit for _, figure, limit in checks)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch), [os.path.abspath(path) for path in sys.argv[1:]]))
