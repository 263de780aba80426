"""ffmpeg plays the same frames through each proxy as from the origin."""

import tempfile
import unittest
from pathlib import Path

from nginx_server import Nginx
from servers import PATTERN, reelcache, run
from varnish_server import Varnish, module_vcl
from web import LOOPBACK, Origin

SEGMENTS, FPS = 6, 10


def play(port: int) -> list[str]:
    """A line with the time and checksum of each decoded frame."""
    playlist = f"http://{LOOPBACK}:{port}/vod/film/sd/index.m3u8"
    # A proxy named in the environment must not come between.
    ffmpeg = ["env", "-u", "http_proxy", "ffmpeg", "-nostdin", "-v", "error", "-xerror"]
    lines = run(*ffmpeg, "-i", playlist, "-f", "framemd5", "-").splitlines()
    return [line for line in lines if not line.startswith("#")]


class Playback(unittest.TestCase):
    files: dict[str, bytes]

    @classmethod
    def setUpClass(cls) -> None:
        encode = (
            f"ffmpeg -nostdin -v error -f lavfi -i testsrc2=s=160x90:r={FPS}:d={SEGMENTS} "
            f"-c:v libx264 -g {FPS} -sc_threshold 0 -f hls -hls_time 1 -hls_playlist_type vod "
            "-hls_segment_filename seg%d.ts index.m3u8"
        )
        with tempfile.TemporaryDirectory() as name:
            run(*encode.split(), cwd=Path(name))
            cls.files = {f"/vod/film/sd/{f.name}": f.read_bytes() for f in Path(name).iterdir()}

    def setUp(self) -> None:
        self.origin = self.enterContext(Origin(self.files.get))
        self.frames = play(self.origin.port)
        self.assertEqual(len({line.split()[-1] for line in self.frames}), SEGMENTS * FPS)

    def segments_fetched_for_a_play(self, port: int) -> int:
        self.origin.replies.clear()
        self.assertEqual(play(port), self.frames)
        return sum(path.endswith(".ts") for path, _, _ in self.origin.replies)

    def test_through_varnish(self) -> None:
        varnish = self.enterContext(Varnish())
        total_bytes = sum(map(len, self.files.values()))
        varnish.start(module_vcl(self.origin.port, total_bytes))
        fetched = [self.segments_fetched_for_a_play(varnish.port) for _ in range(2)]
        self.assertEqual(fetched, [SEGMENTS, 0])
        # With room for half of it, a play mixes hits, evictions and refusals.
        varnish.reload(module_vcl(self.origin.port, total_bytes // 2))
        for _ in range(2):
            self.assertGreaterEqual(self.segments_fetched_for_a_play(varnish.port), SEGMENTS // 2)

    def test_through_nginx(self) -> None:
        nginx = self.enterContext(Nginx())
        (nginx.folder / "catalogue.csv").write_text(f"id,duration,views\nfilm,{SEGMENTS},1\n")
        for command in [
            "plan catalogue.csv --ladder 80k --cache 40kB --out plan.json",
            f"export plan.json --url-pattern {PATTERN} --renditions sd --segment 1s --map plan.map",
        ]:
            reelcache(*command.split(), cwd=nginx.folder)
        nginx.start("segments.conf", {":8000;": f":{self.origin.port};"})
        fetched = [self.segments_fetched_for_a_play(nginx.port) for _ in range(2)]
        self.assertEqual(fetched, [SEGMENTS, 0])
        # The other two are only in the zone of recent files.
        self.assertEqual(len(list(nginx.folder.glob("cache/*/*/*"))), 4)
