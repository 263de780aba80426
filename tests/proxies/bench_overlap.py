"""Overlapping viewers of a catalogue, a premiere and a live stream, with playlists and thumbnails.

The traffic is synthetic. It goes to a stock proxy and to one with the module at the same time, each
with a slow origin of its own.
"""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from random import Random

from servers import PATTERN, Host
from traces import Trace
from web import Client, Origin, body_of

Request = tuple[float, str]

DURATION_S = 60
CATALOGUE_REQUESTS = 20_000
STORAGE_BYTES = 40_000_000
SHRINK = 100
SEGMENT_BYTES = 20_000
# How long a segment of the premiere or the live stream plays.
SEGMENT_S = 0.5
ORIGIN_LATENCY_S, ORIGIN_BODY_S = 0.05, 0.1
SIZES = {".m3u8": 1000, ".jpg": 4000, ".ts": SEGMENT_BYTES}


def part_of(url: str) -> str:
    for mark, part in [
        (".m3u8", "playlists"),
        (".jpg", "thumbnails"),
        ("/premiere/", "premiere"),
        ("/live/", "live stream"),
    ]:
        if mark in url:
            return part
    return "catalogue"


def catalogue(trace: Trace, random: Random) -> Iterator[Request]:
    first_s, last_s = trace.times_s[0], trace.times_s[-1]
    for time_s, url in zip(trace.times_s, trace.urls, strict=True):
        at_s = (time_s - first_s) / (last_s - first_s) * DURATION_S
        yield at_s, url
        if url.endswith("/seg0.ts"):
            yield at_s, url.replace("seg0.ts", "index.m3u8")
        if random.random() < 0.2:
            yield at_s, f"/thumbs/{int(10_000 ** random.random())}.jpg"


def premiere(random: Random) -> Iterator[Request]:
    """Viewers arrive within seconds of its release, when the cache is full."""
    for _ in range(100):
        start_s = DURATION_S / 2 + random.expovariate(1 / 2)
        rendition = random.choice(["sd", "hd", "hd"])
        for segment in range(random.randrange(5, 40)):
            url = PATTERN.format(title="premiere", rendition=rendition, segment=segment)
            yield start_s + segment * SEGMENT_S, url


def live(random: Random) -> Iterator[Request]:
    """Each viewer is up to three segments behind, and asks the playlist for the next one."""
    for _ in range(30):
        behind_s, rendition = random.uniform(0, 3 * SEGMENT_S), random.choice(["sd", "hd"])
        joins = random.randrange(int(DURATION_S / SEGMENT_S))
        for segment in range(joins, int(DURATION_S / SEGMENT_S)):
            at_s = segment * SEGMENT_S + behind_s
            yield at_s, f"/vod/live/{rendition}/index.m3u8?_HLS_msn={segment}"
            yield at_s, PATTERN.format(title="live", rendition=rendition, segment=segment)


def compare_overlapping(host: type[Host], folder: Path) -> bool:
    trace, random = Trace(folder, CATALOGUE_REQUESTS, SHRINK), Random(1)
    requests = sorted([*catalogue(trace, random), *premiere(random), *live(random)])
    clients: dict[tuple[int, int], Client] = {}

    def content(path: str) -> bytes:
        return trace.content(path) or body_of(path, SIZES[Path(path).suffix])

    def get(port: int, url: str) -> None:
        key = threading.get_ident(), port
        if key not in clients:
            clients[key] = stack.enter_context(Client(port))
        if clients[key].get(url).body != content(url.partition("?")[0]):
            raise AssertionError(f"{url} came with the wrong body")

    with ExitStack() as stack:
        origins = [stack.enter_context(Origin(content)) for _ in range(2)]
        hosts = [stack.enter_context(host()) for _ in origins]
        for each, origin, with_module in zip(hosts, origins, [False, True], strict=True):
            origin.latency_s, origin.body_s = ORIGIN_LATENCY_S, ORIGIN_BODY_S
            each.serve(origin.port, STORAGE_BYTES, with_module)
        with ThreadPoolExecutor(300) as pool:
            started_s, replies = time.monotonic(), []
            for at_s, url in requests:
                time.sleep(max(started_s + at_s - time.monotonic(), 0))
                replies += [pool.submit(get, each.port, url) for each in hosts]
        for reply in replies:
            reply.result()

    print(f"{len(requests):,} overlapping synthetic requests, MB from the origin")
    print(f"  {'':12} {'stock':>8} {'module':>8}")
    is_never_worse = True
    for part in sorted({part_of(url) for _, url in requests}):
        stock, module = (
            sum(size for path, _, size in origin.replies if part_of(path) == part)
            for origin in origins
        )
        verdict = "" if module <= stock else " WORSE"
        print(f"  {part:12} {stock / 1e6:8.2f} {module / 1e6:8.2f}{verdict}")
        is_never_worse &= module <= stock
    return is_never_worse
