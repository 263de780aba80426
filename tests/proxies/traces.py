"""Synthetic traces from `reelcache simulate`, scaled down and replayed over HTTP."""

import copy
import csv
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from servers import PATTERN, reelcache
from web import Client, body_of

# Requests sent ahead on the one connection. A proxy still answers them one by one, in order.
PIPELINED = 32


class Trace:
    def __init__(self, folder: Path, requests: int, shrink: int, workload: str = "players") -> None:
        """The workload's first requests, with each segment `shrink` times smaller."""
        options = ["--workload", workload, "--requests", str(requests), "--write-trace", "-"]
        rows = list(csv.DictReader(reelcache("simulate", *options).splitlines()))
        for row in rows:
            row["bytes"] = str(int(row["bytes"]) // shrink)
        self.path = folder / "trace.csv"
        with self.path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        self.urls = [PATTERN.format(**row) for row in rows]
        self.times_s = [float(row["time"]) for row in rows]
        self.sizes = {url: int(row["bytes"]) for url, row in zip(self.urls, rows, strict=True)}

    def content(self, path: str) -> bytes | None:
        return body_of(path, self.sizes[path]) if path in self.sizes else None

    def with_urls(self, urls: list[str], more_sizes: dict[str, int] | None = None) -> Self:
        """Other requests to replay. The file and the times stay those of the workload."""
        other = copy.copy(self)
        other.urls, other.sizes = urls, self.sizes | (more_sizes or {})
        return other

    def replay(self, port: int, catch_up: Callable[[], None] = lambda: None) -> None:
        # nginx closes a connection after 1,000 requests.
        per_connection = 10 * PIPELINED
        for start in range(0, len(self.urls), per_connection):
            urls = self.urls[start : start + per_connection]
            with Client(port) as client:
                for url in urls[:PIPELINED]:
                    client.send(url)
                for index, url in enumerate(urls):
                    if client.receive().body != self.content(url):
                        raise AssertionError(f"{url} came with the wrong body")
                    if index + PIPELINED < len(urls):
                        client.send(urls[index + PIPELINED])
            catch_up()


def simulate(path: Path, cache_bytes: int, policies: str, *options: str) -> dict[str, Any]:
    """The results by policy."""
    options += ("--cache", str(cache_bytes), "--policy", policies, "--json")
    results = json.loads(reelcache("simulate", path, *options))["results"]
    return {result["policy"]: result for result in results}
