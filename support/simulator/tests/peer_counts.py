#!/usr/bin/env python3
"""Replay a CSV trace from standard input through libCacheSim (pip install libcachesim==0.3.5).

The counts in baselines.rs come from:

    reelcache simulate --workload players --requests 100000 --write-trace - |
        support/simulator/tests/peer_counts.py 200000000 2000000000 20000000000
"""

import argparse
import csv
import importlib
import sys

NEVER = 2**63 - 1


def read_trace() -> list[tuple[int, int, int, int]]:
    """Each request's time, object, size, and the position of the object's next request."""
    objects: dict[tuple[str, str, str], int] = {}
    rows = []
    for row in csv.DictReader(sys.stdin):
        key = (row["title"], row["rendition"], row["segment"])
        number = objects.setdefault(key, len(objects) + 1)
        rows.append((int(float(row["time"])), number, int(row["bytes"])))
    following: dict[int, int] = {}
    requests = []
    for position in reversed(range(len(rows))):
        time, number, size = rows[position]
        requests.append((time, number, size, following.get(number, NEVER)))
        following[number] = position + 1
    return requests[::-1]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cache_bytes", type=int, nargs="+")
    parser.add_argument("--policy", default="LRU,S3FIFO,Belady", help="libcachesim's class names")
    args = parser.parse_args()
    # Imported by name, so that the linters do not need it installed.
    libcachesim = importlib.import_module("libcachesim")
    requests = read_trace()
    total_bytes = sum(size for _, _, size, _ in requests)
    print("cache_bytes,policy,misses,origin_bytes,byte_hit_ratio")
    for cache_bytes in args.cache_bytes:
        for policy in args.policy.split(","):
            cache = getattr(libcachesim, policy)(cache_bytes, hashpower=20)
            request = libcachesim.Request()
            misses = origin_bytes = 0
            for time, number, size, following in requests:
                request.clock_time, request.obj_id = time, number
                request.obj_size, request.next_access_vtime = size, following
                if not cache.get(request):
                    misses += 1
                    origin_bytes += size
            ratio = 1 - origin_bytes / total_bytes
            print(f"{cache_bytes},{policy},{misses},{origin_bytes},{ratio:.4f}")


if __name__ == "__main__":
    main()
