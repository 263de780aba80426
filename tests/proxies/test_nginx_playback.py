"""ffmpeg plays what it wrote, under its own names, through live.conf."""

import tempfile
from pathlib import Path

from nginx_case import ModuleCase
from servers import run
from web import LOOPBACK

SECONDS, FPS = 6, 10
HLS = "-f hls -hls_time 1 -hls_playlist_type vod"
# For each folder: ffmpeg's options and output, and the file to play.
OUTPUTS = {
    "hls": (f"{HLS} index.m3u8", "index.m3u8"),
    "fmp4": (f"{HLS} -hls_segment_type fmp4 720p.m3u8", "720p.m3u8"),
    "variants": (f"{HLS} -var_stream_map v:0 -master_pl_name all.m3u8 stream_%v.m3u8", "all.m3u8"),
    "ranges": (f"{HLS} -hls_flags single_file index.m3u8", "index.m3u8"),
    "dash": ("-f dash -seg_duration 1 manifest.mpd", "manifest.mpd"),
    "whole": ("-movflags +faststart film.mp4", "film.mp4"),
}


def play(port: int, path: str) -> list[str]:
    """A line with the time and checksum of each decoded frame."""
    # A proxy named in the environment must not come between.
    ffmpeg = ["env", "-u", "http_proxy", "ffmpeg", "-nostdin", "-v", "error", "-xerror"]
    lines = run(*ffmpeg, "-i", f"http://{LOOPBACK}:{port}{path}", "-f", "framemd5", "-")
    return [line for line in lines.splitlines() if not line.startswith("#")]


class Playback(ModuleCase):
    def encode(self, name: str, options: str) -> dict[str, bytes]:
        source = (
            f"-f lavfi -i testsrc2=s=160x90:r={FPS}:d={SECONDS} -c:v libx264 -b:v 200k -g {FPS}"
        )
        with tempfile.TemporaryDirectory() as folder:
            command = f"ffmpeg -nostdin -v error {source} -sc_threshold 0 {options}"
            run(*command.split(), cwd=Path(folder))
            return {f"/{name}/{file.name}": file.read_bytes() for file in Path(folder).iterdir()}

    def test_each_format_plays_from_the_cache_and_under_eviction(self) -> None:
        files: dict[str, bytes] = {}
        self.origin.content = files.get
        sliced = {"slice 1m": "slice 8k"}
        self.configure(changes=sliced, capacity=2_000_000).run()
        frames = {}
        for name, (options, entry) in OUTPUTS.items():
            with self.subTest(name):
                files |= self.encode(name, options)
                path = f"/{name}/{entry}"
                frames[path] = play(self.origin.port, path)
                self.assertEqual(len({line.split()[-1] for line in frames[path]}), SECONDS * FPS)
                before = self.settle()["files.kept"]
                self.assertEqual(play(self.nginx.port, path), frames[path])
                self.assertGreaterEqual(self.settle()["files.kept"] - before, SECONDS)
                self.origin.replies.clear()
                self.assertEqual(play(self.nginx.port, path), frames[path])
                media = [each for each, status, _ in self.origin.replies if status != 404]
                self.assertEqual([each for each in media if not each.endswith(("8", "mpd"))], [])

        self.configure(changes=sliced, capacity=50_000).reload()
        self.assertLessEqual(self.settle()["stored_bytes"], 50_000)
        for path, expected in frames.items():
            self.assertEqual(play(self.nginx.port, path), expected, path)
