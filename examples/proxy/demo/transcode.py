"""HLS viewers of three renditions, with a cache too small for the catalogue."""

import json
import random
from collections import Counter
from http.client import HTTPResponse
from itertools import pairwise
from pathlib import Path

from . import faults, media
from .harness import Demo, Proxy, flags, read_or_none, run
from .origin import Origin

FPS = 10
SEGMENTS = 4
LADDER = [
    media.Rendition(96, 48, FPS, 60_000),
    media.Rendition(144, 72, FPS, 110_000),
    media.Rendition(192, 96, FPS, 170_000),
]
TOP = len(LADDER) - 1
VERSION_PERCENTS = (25, 25, 50)
TITLES = 6
VIEWERS = 40
VIEWER_GAP_S = 4
CACHE_BYTES = 300_000
# Slow enough for the budget to bind on pictures this small.
ENCODE_PIXELS_PER_S = 200_000


def make(_: Demo, folder: Path) -> None:
    command: list[object] = [*media.FFMPEG, *media.numbered(LADDER[TOP], SEGMENTS)]
    for n, rendition in enumerate(LADDER):
        (folder / str(n)).mkdir()
        rate = (word for flag in ("-b:v", "-maxrate", "-bufsize") for word in (flag, rendition.bps))
        command += [*media.X264, "-s", rendition.size, *rate, "-g", FPS, "-sc_threshold", 0]
        command += ["-bf", 0, "-f", "segment", "-segment_time", 1]
        # Each segment starts its packet counters anew, so that ffmpeg takes no seam for a loss.
        command += ["-segment_format_options", "mpegts_flags=initial_discontinuity"]
        command += ["-segment_list", folder / f"{n}/index.m3u8", folder / f"{n}/%d.ts"]
    run(*command)


def source_of(proxy: Proxy, target: str) -> str:
    """Requests a segment, and says where the proxy got it."""
    reply = proxy.open(target)
    return reply.headers["Source"] if read_or_none(reply) else "failed"


def saves_traffic(demo: Demo, proxy: Proxy, origin: Origin) -> None:
    dice = random.Random(1)
    trace = "time,title,rendition,segment,bytes\n"
    sources: Counter[str] = Counter()
    for viewer in range(VIEWERS):
        (title,) = dice.choices(range(TITLES), [1 / (rank + 1) for rank in range(TITLES)])
        (rendition,) = dice.choices(range(len(LADDER)), VERSION_PERCENTS)
        for segment in range(SEGMENTS):
            proxy.clock_s = viewer * VIEWER_GAP_S + segment
            path = f"/title{title}/{rendition}/{segment}.ts"
            sources[source_of(proxy, path)] += 1
            trace += f"{proxy.clock_s},{title},{rendition},{segment},{len(origin.files[path])}\n"
            # A pin that lingered would change what the next request may evict.
            proxy.step(0)

    options = flags(cache=CACHE_BYTES, policy="lru")
    lru = json.loads(run(demo.reelcache, "simulate", "-", "--json", *options, stdin=trace.encode()))
    counted = origin.take_counts().total()
    demo.below("Origin bytes, against LRU's", lru["results"][0]["origin_bytes"], counted)
    demo.equal("Requests that failed", 0, sources["failed"])
    demo.some("Segments transcoded", sources["transcode"])
    demo.at_most("Bytes stored", CACHE_BYTES, proxy.status()["held_bytes"])


def plays_without_a_gap(demo: Demo, proxy: Proxy, origin: Origin) -> None:
    for segment in range(1, SEGMENTS, 2):
        proxy.get(f"/title0/{TOP}/{segment}.ts")
    origin.take_counts()
    url = f"http://{proxy.http}/title0/0/index.m3u8"
    frames = media.play("-i", url)
    fetched = [path for path in origin.take_counts() if path.endswith(".ts")]
    is_mixed = sorted(fetched) == [f"/title0/0/{n}.ts" for n in range(0, SEGMENTS, 2)]
    demo.holds("Original and transcoded segments alternate", is_mixed)
    demo.holds("ffmpeg plays every frame of them in order", frames == list(range(SEGMENTS * FPS)))

    entries = ("-show_entries", "frame=pts,width", "-of", "json")
    played = json.loads(run("ffprobe", "-v", "error", *entries, url))["frames"]
    steps = {b["pts"] - a["pts"] for a, b in pairwise(played)}
    is_even = steps == {90_000 // FPS} and {frame["width"] for frame in played} == {LADDER[0].width}
    demo.holds("Their timestamps have no gap, and all have one size", is_even)


def keeps_to_the_budget(demo: Demo, proxy: Proxy) -> None:
    """Asks for more transcoding at one instant than the cores can take."""
    for segment in range(SEGMENTS):
        proxy.get(f"/title1/{TOP}/{segment}.ts")
    before = proxy.step(100)
    replies = [proxy.send(f"/title1/1/{segment}.ts") for segment in range(SEGMENTS)]
    sources = Counter(reply.headers["Source"] for reply in answered(replies))
    after = proxy.status()
    # One core takes jobs until a second's work is queued. Segments vary in size, and so in cost.
    one_job_s = LADDER[1].width * LADDER[1].height * FPS / ENCODE_PIXELS_PER_S
    ordered_s = after["ordered_cpu_s"] - before["ordered_cpu_s"]
    demo.at_most("A burst: processor seconds ordered", 1 + 1.5 * one_job_s, ordered_s)
    demo.some("A burst: segments transcoded", sources["transcode"])
    demo.some("A burst: segments fetched for want of a core", sources["origin"])
    demo.equal("Most ffmpeg processes at once", 1, after["most_ffmpegs"])


def answered(replies: list[HTTPResponse]) -> list[HTTPResponse]:
    """Those of the replies that come whole."""
    for reply in replies:
        reply.begin()
    return [reply for reply in replies if read_or_none(reply)]


def crowd(proxy: Proxy, origin: Origin, target: str, viewers: int) -> list[HTTPResponse]:
    """Sends requests for a missing segment, and lets the origin answer once all have joined."""
    joins = proxy.status()["joins"]
    with origin.stalled():
        replies = [proxy.send(target) for _ in range(viewers)]
        proxy.wait("the crowd to join", lambda now: now["joins"] == joins + viewers - 1)
    return answered(replies)


def survives_faults(demo: Demo, proxy: Proxy, origin: Origin) -> None:
    origin.take_counts()
    target = "/title2/0/0.ts"
    demo.equal(
        "A crowd for one segment: viewers served", 100, len(crowd(proxy, origin, target, 100))
    )
    demo.equal("A crowd: origin bytes", len(origin.files[target]), origin.take_counts().total())

    faults.origin_dies(demo, proxy, origin, "/title2/0/1.ts")
    with origin.dying():
        demo.equal(
            "It dies under a crowd: viewers served",
            0,
            len(crowd(proxy, origin, "/title2/0/1.ts", 10)),
        )
    faults.nothing_is_left(demo, proxy, "the crowd")
    faults.viewer_hangs_up(demo, proxy, origin, "/title2/0/2.ts")

    origin.files[f"/title3/{TOP}/0.ts"] = b"no video" * 1000
    proxy.get(f"/title3/{TOP}/0.ts")
    is_original = proxy.get("/title3/0/0.ts") == origin.files["/title3/0/0.ts"]
    has_failed = proxy.status()["failed_transcodes"] == 1
    demo.holds("A transcode fails: the origin's segment stands in", has_failed and is_original)
    faults.nothing_is_left(demo, proxy, "the failed transcode")
    faults.malformed_http(demo, proxy)
    demo.holds("It still serves", proxy.get("/title2/0/1.ts") == origin.files["/title2/0/1.ts"])


def show(demo: Demo) -> None:
    video = media.made_once(demo, make)
    files = {f"/title{n}{path}": body for n in range(TITLES) for path, body in video.items()}
    with Origin(files) as origin:
        settings = {
            "origin": origin.address,
            "rendition": LADDER,
            "segment_s": 1,
            "cores": 1,
            "encode_pixels_per_s": ENCODE_PIXELS_PER_S,
        }
        with demo.start("transcode", **settings, cache_bytes=CACHE_BYTES) as proxy:
            saves_traffic(demo, proxy, origin)
        roomy = {"cache_bytes": 10**8, "policy": "published"}
        with demo.start("transcode", **settings, **roomy) as proxy:
            plays_without_a_gap(demo, proxy, origin)
            keeps_to_the_budget(demo, proxy)
            survives_faults(demo, proxy, origin)
