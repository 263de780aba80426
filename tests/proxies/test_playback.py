"""ffmpeg plays the same frames through each proxy as from the origin."""

import tempfile
import unittest
from pathlib import Path

from nginx_server import Nginx
from servers import PATTERN, reelcache, run
from varnish_server import Varnish, module_vcl
from web import LOOPBACK, Origin

SEGMENTS, FPS = 6, 10


def play(port: int, path: str = "/vod/film/sd/index.m3u8") -> list[str]:
    """A line with the time and checksum of each decoded frame."""
    playlist = f"http://{LOOPBACK}:{port}{path}"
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
        self.segments_fetched_for_a_play(varnish.port)
        for _ in range(2):
            varnish.expect(probation_bytes=0)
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


class FfmpegNames(unittest.TestCase):
    """The example VCL fits what ffmpeg writes when it is given no names for its segments."""

    def test_each_segment_is_matched_and_outlives_the_default_ttl(self) -> None:
        two = ["-map", "0", "-map", "0", "-var_stream_map", "v:0 v:1"]
        fmp4 = ["-hls_segment_type", "fmp4"]
        source = ["ffmpeg", "-nostdin", "-v", "error", "-f", "lavfi", "-i", "testsrc2=64x36:5:d=6"]
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        outputs = {
            "ts/index.m3u8": [],
            "fmp4/index.m3u8": fmp4,
            "ladder/stream_%v.m3u8": two,
            "ladder-fmp4/stream_%v.m3u8": two + fmp4,
            "vod/named/720p.m3u8": [],
            "dash/manifest.mpd": [],
        }
        for output, options in outputs.items():
            (folder / output).parent.mkdir(parents=True)
            run(*source, "-g", "5", *options, output, cwd=folder)
        paths = (path for path in folder.rglob("*") if path.is_file())
        files = {f"/{path.relative_to(folder)}": path.read_bytes() for path in paths}
        segments = [name for name in files if name.endswith((".ts", ".m4s")) and "init" not in name]
        origin = self.enterContext(Origin(files.get))
        show_ttl = "sub vcl_deliver { set resp.http.Ttl = obj.ttl; }"
        varnish = self.enterContext(Varnish()).start(module_vcl(origin.port, 1 << 20, show_ttl))
        varnish.admin("param.set", "default_ttl", "120")
        lasting = [name for name in files if float(varnish.get(name).headers["ttl"]) > 86400]
        self.assertEqual(lasting, segments)
        varnish.expect(segments=len(segments), unmatched=len(files) - len(segments))
        for playlist in "/fmp4/index.m3u8", "/dash/manifest.mpd":
            self.assertEqual(play(varnish.port, playlist), play(origin.port, playlist))
