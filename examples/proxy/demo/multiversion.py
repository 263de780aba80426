"""Thousands of viewers, who arrive at random for three titles in three versions."""

import json
import random
from collections import Counter, deque
from http.client import HTTPResponse
from pathlib import Path
from statistics import fmean

from . import faults, media
from .harness import Demo, Failed, Proxy, Status, flags, read_or_none, run
from .origin import Origin

FPS = 2
SECONDS = 30
LADDER = [
    media.Rendition(48, 32, FPS, 8_000),
    media.Rendition(72, 48, FPS, 16_000),
    media.Rendition(96, 64, FPS, 24_000),
]
VERSION_PERCENTS = (15, 15, 70)
REQUESTS_PER_S = {"first": 1.5, "second": 0.6, "third": 0.3}
CACHE_BYTES = 27_000
ARRIVALS = 3000
TOP = len(LADDER) - 1


def make(_: Demo, folder: Path) -> None:
    """One long video, cut into the titles, so that no two titles share a frame number."""
    titles = list(REQUESTS_PER_S)
    command: list[object] = [*media.FFMPEG, *media.numbered(LADDER[TOP], SECONDS * len(titles))]
    for version, rendition in enumerate(LADDER):
        command += [*media.X264, "-s", rendition.size, "-profile:v", "baseline", "-crf", 30]
        command += ["-g", FPS, "-sc_threshold", 0, "-bsf:v", "filter_units=remove_types=6"]
        command += [folder / f"{version}.264"]
    run(*command)
    for version, rendition in enumerate(LADDER):
        whole = folder / f"{version}.264"
        for n, segment in enumerate(media.split_at_key_frames(whole.read_bytes())):
            path = folder / titles[n // SECONDS] / str(version) / f"{n % SECONDS}.264"
            media.write(path, padded(segment, rendition.bps // 8))
        whole.unlink()


def padded(segment: bytes, size: int) -> bytes:
    """The paper assumes a constant bit rate, which encoders reach by adding filler units."""
    if len(segment) + 5 > size:
        raise Failed(f"a segment of {len(segment)} bytes does not fit in {size}")
    return (segment + media.START_CODE + b"\x0c").ljust(size - 1, b"\xff") + b"\x80"


def make_plan(demo: Demo) -> Path:
    rows = "".join(f"{title},{SECONDS},{rate}\n" for title, rate in REQUESTS_PER_S.items())
    plan = demo.scratch / "plan.json"
    options = flags(
        scheme="patch",
        cache=CACHE_BYTES,
        grain=LADDER[TOP].bps // 8,
        ladder=",".join(str(rendition.bps) for rendition in LADDER),
        shares=",".join(map(str, VERSION_PERCENTS)),
        out=plan,
    )
    catalogue = f"id,duration,requests_per_s\n{rows}".encode()
    run(demo.reelcache, "plan", "-", "--transcode", *options, stdin=catalogue)
    return plan


def frames_of(title: str) -> list[int]:
    first = list(REQUESTS_PER_S).index(title) * SECONDS * FPS
    return list(range(first, first + SECONDS * FPS))


def count_in_order(received: Counter[tuple[str, int, bytes]]) -> int:
    """How many viewers got all of their title's frames, in order and at their version's size."""
    right = 0
    for version, rendition in enumerate(LADDER):
        # Most viewers get the same bytes as others, so each stream is decoded once.
        streams = [(title, body) for title, asked, body in received if asked == version]
        joined = b"".join(body for _, body in streams)
        entries = ("-show_entries", "frame=width", "-of", "csv=p=0", "-f", "h264", "-")
        widths = set(run("ffprobe", "-v", "error", *entries, stdin=joined).split())
        frames = [frame for title, _ in streams for frame in frames_of(title)]
        if widths == {b"%d" % rendition.width} and media.play_h264(joined) == frames:
            right += sum(received[title, version, body] for title, body in streams)
    return right


def play_arrivals(proxy: Proxy) -> tuple[Counter[tuple[str, int, bytes]], list[Status]]:
    """Gives what the viewers received, and samples of the proxy's status."""
    dice = random.Random(1)
    playing: deque[tuple[float, str, int, HTTPResponse]] = deque()
    received: Counter[tuple[str, int, bytes]] = Counter()
    samples = []

    def collect_finished() -> None:
        while playing and playing[0][0] + SECONDS <= proxy.clock_s:
            _, title, version, reply = playing.popleft()
            received[title, version, read_or_none(reply) or b""] += 1

    for arrival in range(ARRIVALS):
        gap_s = dice.expovariate(sum(REQUESTS_PER_S.values()))
        if arrival % 20 == 0 and proxy.clock_s > SECONDS:
            samples.append(proxy.step(gap_s))
        else:
            proxy.clock_s += gap_s
        (title,) = dice.choices(list(REQUESTS_PER_S), list(REQUESTS_PER_S.values()))
        (version,) = dice.choices(range(len(LADDER)), VERSION_PERCENTS)
        playing.append((proxy.clock_s, title, version, proxy.open(f"/{title}/{version}")))
        collect_finished()
    proxy.step(SECONDS + 1)
    collect_finished()
    return received, samples


def survives_faults(demo: Demo, proxy: Proxy, origin: Origin) -> None:
    def original(version: int) -> list[bytes]:
        return [origin.files[f"/first/{version}/{n}.264"] for n in range(SECONDS)]

    target = f"/first/{TOP}"
    faults.origin_dies(demo, proxy, origin, target)
    faults.viewer_hangs_up(demo, proxy, origin, target)

    leader, follower = proxy.open(target), proxy.open(target)
    demo.equal("Suffixes for two viewers who arrive together", 1, proxy.step(10)["suffixes"])
    faults.hang_up(leader)
    is_whole = faults.finish(proxy, follower) == b"".join(original(TOP))
    demo.holds("The first hangs up: the second plays to the end", is_whole)

    damaged = f"/first/{TOP}/20.264"
    intact, origin.files[damaged] = origin.files[damaged], media.START_CODE + b"\x65 damaged"
    body = faults.finish(proxy, proxy.open("/first/0")) or b""
    origin.files[damaged] = intact
    is_mended = original(0)[20] in body and media.play_h264(body) == frames_of("first")
    demo.holds("A transcode fails: the origin's segment stands in", is_mended)
    faults.nothing_is_left(demo, proxy, "those two failures")
    faults.malformed_http(demo, proxy)
    demo.holds(
        "It still serves", faults.finish(proxy, proxy.open(target)) == b"".join(original(TOP))
    )


def show(demo: Demo) -> None:
    plan_file = make_plan(demo)
    plan = json.loads(plan_file.read_text())
    with (
        Origin(media.made_once(demo, make)) as origin,
        demo.start(
            "multiversion", origin=origin.address, plan=plan_file, rendition=LADDER, segment_s=1
        ) as proxy,
    ):
        demo.equal("Bytes stored", plan["cached_bytes"], origin.take_counts().total())
        received, samples = play_arrivals(proxy)
        expected_s = ARRIVALS / sum(REQUESTS_PER_S.values())
        counted = origin.take_counts().total()
        demo.near("Origin bytes", plan["origin_bps"] * expected_s / 8, counted, 5)
        demo.below(
            "Origin bytes, against no proxy", plan["uncached_origin_bps"] * expected_s / 8, counted
        )
        demo.equal("Viewers who get all frames in order", ARRIVALS, count_in_order(received))
        totals = proxy.status()
        demo.some("Suffixes started", totals["suffixes_started"])
        demo.some("Patches sent", totals["patches"])
        for what, need in (
            ("Mean transcodes at once", "transcodes"),
            ("Mean bytes in the relay buffer", "relay_buffer_bytes"),
        ):
            demo.near(what, plan[need], fmean(sample[need] for sample in samples), 15)
        survives_faults(demo, proxy, origin)
