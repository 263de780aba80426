"""Two SVC streams, three classes of clients, and viewers of whom half leave early."""

import itertools
from pathlib import Path

from . import faults, media
from .harness import Demo, Proxy, read_or_none, run
from .origin import Origin

FPS = 12
SECONDS = 8
LEAVE_S = 3
SPATIAL_LAYERS = [
    media.Rendition(96, 48, FPS, 30_000),
    media.Rendition(192, 96, FPS, 90_000),
    media.Rendition(384, 192, FPS, 240_000),
]
# Each second, for each class, this many viewers play a title through, and as many leave early.
TITLES = {"/popular.264": 2, "/other.264": 1}
CLIENT_BPS = (80_000, 160_000, 280_000)
CACHE_BYTES = 200_000


def make(demo: Demo, folder: Path) -> None:
    for path, effect in zip(TITLES, ("null", "hflip,negate"), strict=True):
        stream = media.encode_svc(demo, SPATIAL_LAYERS, 2, SECONDS, effect)
        (folder / path[1:]).write_bytes(stream)


def direct_cut(demo: Demo, stream: bytes, bps: str) -> bytes:
    cut = demo.scratch / "cut.264"
    run(demo.reelcache, "filter", "-", "--fps", FPS, "--rate", bps, "--out", cut, stdin=stream)
    return cut.read_bytes()


def play_one_second(demo: Demo, proxy: Proxy, origin: Origin) -> None:
    """Serves one second's worth of the planned audience."""
    plan = proxy.status()
    demo.equal("Bytes stored", plan["planned_cached_bytes"], plan["stored_bytes"])
    demo.at_most("Bytes stored, against the cache's size", CACHE_BYTES, plan["stored_bytes"])
    origin.take_counts()
    streams, right = [], 0
    for (path, viewers), bps in itertools.product(TITLES.items(), CLIENT_BPS):
        for _ in range(viewers):
            reply = proxy.open(f"{path}?bps={bps}")
            whole = read_or_none(reply) or b""
            start = proxy.get(f"{path}?bps={bps}&seconds={LEAVE_S}")
            cut = direct_cut(demo, origin.files[path], reply.headers["Streaming-Bps"])
            right += whole == cut and cut.startswith(start) and len(cut) * 8 <= bps * SECONDS
            streams += [whole, start]
    demo.near("Origin bytes", plan["planned_origin_bps"] / 8, origin.take_counts().total(), 0.01)
    demo.equal("Streams that equal the direct cut", len(streams) // 2, right)
    frames = [*range(SECONDS * FPS), *range(LEAVE_S * FPS)] * (len(streams) // 2)
    demo.holds("ffmpeg decodes every frame in order", media.play_h264(b"".join(streams)) == frames)


def show(demo: Demo) -> None:
    with Origin(media.made_once(demo, make)) as origin:
        audience = {
            "origin": origin.address,
            "fps": FPS,
            "title": [f"{path},{2 * len(CLIENT_BPS) * count}" for path, count in TITLES.items()],
            "client": [f"{bps},{1 / len(CLIENT_BPS)}" for bps in CLIENT_BPS],
            "leave_early": f"{LEAVE_S},0.5",
            "cache_bytes": CACHE_BYTES,
        }
        with demo.start("fgs", **audience) as proxy:
            play_one_second(demo, proxy, origin)
            budget_bps = proxy.status()["planned_origin_bps"] / 2
            target = f"/other.264?bps={CLIENT_BPS[-1]}"
            before = proxy.get(target)
            faults.origin_dies(demo, proxy, origin, target)
            faults.viewer_hangs_up(demo, proxy, origin, target)
            faults.malformed_http(demo, proxy)
            demo.holds("It still serves", proxy.get(target) == before)

        demo.row("With half that traffic as a budget:", "", "")
        with demo.start("fgs", **audience, origin_bps=budget_bps) as proxy:
            demo.at_most(
                "Planned origin bytes", budget_bps / 8, proxy.status()["planned_origin_bps"] / 8
            )
            play_one_second(demo, proxy, origin)
