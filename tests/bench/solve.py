#!/usr/bin/env python3
"""Time the whole `reelcache solve` process on the papers' synthetic settings, as they grow.

solve.py REELCACHE [FOLDER]      with FOLDER, the problems are kept there
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

Problem = tuple[dict[str, object], str, Iterator[object]]


def frame(count: int) -> Problem:
    def size(index: int) -> int:
        noise = index * 2654435761 % 1000 + index // 500 * 40503 % 1000
        return noise * (5 if index % 12 == 0 else 1)

    head: dict[str, object] = {
        "planner": "frame",
        "keyframes": list(range(0, count, 12)),
        "bytes_per_frame_time": 1330,
        "startup_frames": 25,
        "buffer_bytes": 262144,
    }
    return head, "frame_bytes", map(size, range(count))


def fgs(count: int) -> Problem:
    rates = [rank**-0.8 / 60 for rank in range(1, count + 1)]
    title = {
        "base_bps": 128000,
        "sections": [{"duration_s": 1200, "reach": 1}, {"duration_s": 4800, "reach": 0.7}],
        "clients": [{"bps": 128000 << i, "share": 0.2} for i in range(5)],
    }
    head: dict[str, object] = {
        "planner": "fgs",
        "cache_bytes": 307_200_000 * count,
        "origin_bps": 0.1 * sum(rates) * 4560 * 793_600,
    }
    return (
        head,
        "titles",
        ({"id": f"t{i}", "requests_per_s": r, **title} for i, r in enumerate(rates)),
    )


def multiversion(count: int) -> Problem:
    bell = [math.exp(-((v - 2) ** 2) / (2 * 1.4**2)) for v in range(5)]
    popularity = [rank**-0.271 for rank in range(1, count + 1)]
    scale = count / 60 / sum(popularity) / sum(bell)

    def title(index: int) -> object:
        rate = scale * popularity[index]
        versions = [{"bps": 32000 << v, "requests_per_s": rate * bell[v]} for v in range(5)]
        return {"id": f"t{index}", "duration_s": 7200, "versions": versions}

    head: dict[str, object] = {
        "planner": "multiversion",
        "scheme": "patch",
        "grain_bytes": 720_000,
        "cache_bytes": 5_760_000 * count,
    }
    return head, "titles", map(title, range(count))


def write(path: Path, problem: Problem) -> None:
    """Streams the list, since a child's peak memory starts from this process's."""
    head, key, items = problem
    with path.open("w") as file:
        file.write(f'{json.dumps(head)[:-1]}, "{key}": [{json.dumps(next(items))}')
        file.writelines(f", {json.dumps(item)}" for item in items)
        file.write("]}")


def measure(command: str, path: Path) -> tuple[float, float]:
    """Seconds and peak MB of one run."""
    start = time.perf_counter()
    child = subprocess.Popen([command, "solve", path], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{path} was not solved")
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def main(command: str, folder: Path) -> None:
    series: list[tuple[Callable[[int], Problem], list[int]]] = [
        (multiversion, [1_000, 10_000, 100_000]),
        (frame, [100_000, 1_000_000, 10_000_000]),
        (fgs, [5_000, 10_000, 100_000, 1_000_000]),
    ]
    for make, counts in series:
        times: dict[int, float] = {}
        for count in counts:
            path = folder / f"{make.__name__}-{count}.json"
            write(path, make(count))
            times[count], peak = min(measure(command, path) for _ in range(3))
            tenth = times.get(count // 10)
            growth = f"  {times[count] / tenth:.1f} times a tenth's" if tenth else ""
            print(f"{make.__name__:13}{count:>11,}{times[count]:9.3f} s{peak:6.0f} MB{growth}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(sys.argv[2] if len(sys.argv) > 2 else scratch))
