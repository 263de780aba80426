"""An MP4 whose busy scenes are too much for the link."""

import time
from pathlib import Path

from . import faults, media
from .harness import Demo, Proxy, run
from .origin import Origin

PICTURE = media.Rendition(192, 108, 25, 0)
SECONDS = 8
# The link's rate over the video's mean rate.
LINK_SHARE = 0.8
STARTUP_FRAMES = 10
BUFFER_BYTES = 25_000
FILE = "/movie.mp4"


def make(_: Demo, folder: Path) -> None:
    movie = folder / FILE[1:]
    busy_scenes = "noise=alls=14:allf=t:enable='between(mod(t,4),1.5,2.5)'"
    settings = ("-crf", 23, "-g", 12, "-movflags", "+faststart")
    run(
        *media.FFMPEG, *media.numbered(PICTURE, SECONDS, busy_scenes), *media.X264, *settings, movie
    )
    columns = ("-select_streams", "v:0", "-show_entries", "packet=size,pos,flags")
    table = run("ffprobe", "-v", "error", *columns, "-of", "csv=p=0", movie)
    movie.with_suffix(".mp4.csv").write_bytes(table)


class Viewing:
    """Plays the file one frame time at a time, and watches both the viewer and the link."""

    def __init__(self, proxy: Proxy, origin: Origin) -> None:
        rows = [line.split(b",") for line in origin.files[f"{FILE}.csv"].split()]
        starts = [int(position) for _, position, _ in rows]
        ends = [int(position) + int(size) for size, position, _ in rows]
        self.received = b""
        self.late_frames = self.fullest_buffer_bytes = 0
        self.link_bytes: list[int] = []

        origin.take_counts()
        with proxy.open(FILE) as reply:
            # Look halfway through each frame time, well clear of the instants when things are due.
            status = proxy.step(0.5 / PICTURE.fps)
            while True:
                self.received += reply.read(int(status["sent_bytes"]) - len(self.received))
                self.link_bytes.append(origin.take_counts().total())
                next_frame = len(self.link_bytes) - STARTUP_FRAMES
                if next_frame < len(rows):
                    buffered = len(self.received) - starts[max(next_frame, 0)]
                    self.fullest_buffer_bytes = max(self.fullest_buffer_bytes, buffered)
                    self.late_frames += next_frame >= 0 and len(self.received) < ends[next_frame]
                elif status["open_replies"] == 0:
                    break
                status = proxy.step(1 / PICTURE.fps)


def show(demo: Demo) -> None:
    files = media.made_once(demo, make)
    movie = files[FILE]
    frame_bytes = sum(int(line.split(b",")[0]) for line in files[f"{FILE}.csv"].split())
    link_bytes = int(LINK_SHARE * frame_bytes / (SECONDS * PICTURE.fps))
    with Origin(files) as origin:
        link = {
            "origin": origin.address,
            "file": FILE,
            "fps": PICTURE.fps,
            "link_bps": link_bytes * 8 * PICTURE.fps,
            "startup_s": STARTUP_FRAMES / PICTURE.fps,
            "buffer_bytes": BUFFER_BYTES,
        }
        with demo.start("frame", **link) as proxy:
            plan = proxy.status()
            stored = origin.take_counts()[FILE] - (len(movie) - frame_bytes)
            viewing = Viewing(proxy, origin)
            demo.equal("Bytes of frames stored", plan["planned_cached_bytes"], stored)
            demo.equal("Origin bytes", plan["planned_origin_bytes"], sum(viewing.link_bytes))
            demo.at_most("Most origin bytes in a frame time", link_bytes, max(viewing.link_bytes))
            demo.at_most(
                "Most bytes in the viewer's buffer", BUFFER_BYTES, viewing.fullest_buffer_bytes
            )
            demo.holds("The file arrives identical", viewing.received == movie)
            demo.equal("Late frames", 0, viewing.late_frames)

            faults.origin_dies(demo, proxy, origin, FILE)
            faults.viewer_hangs_up(demo, proxy, origin, FILE)
            faults.malformed_http(demo, proxy)
            demo.holds("It still serves", faults.finish(proxy, proxy.open(FILE)) == movie)

        with demo.start("frame", **link, policy="none") as proxy:
            viewing = Viewing(proxy, origin)
            demo.some("With no cache: late frames", viewing.late_frames)
            demo.equal("With no cache: origin bytes", frame_bytes, sum(viewing.link_bytes))

        # A slow machine can only make this take longer.
        speed = 8
        with demo.start("frame", **link, clock_speed=speed) as proxy:
            started = time.monotonic()
            is_identical = proxy.get(FILE) == movie
            link_s = (time.monotonic() - started) * speed + 1 / PICTURE.fps
            least_s = plan["planned_origin_bytes"] / link_bytes / PICTURE.fps
            is_held = link_s >= least_s
            demo.holds(
                "On a running clock: identical, and held to the rate", is_identical and is_held
            )
