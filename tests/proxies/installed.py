"""ffmpeg plays a video through each module as its package installs it. For tests/install/debian."""

import tempfile
import unittest
from pathlib import Path

from nginx_server import LiveNginx
from servers import example, run, wait_for
from test_playback import play
from varnish_server import Varnish
from web import Origin

DOC = Path("/usr/share/doc")
PLAYLIST = "/vod/film/sd/index.m3u8"
SEGMENTS = 3


class Installed(unittest.TestCase):
    def setUp(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        encode = f"ffmpeg -nostdin -v error -f lavfi -i testsrc2=160x90:10:d={2 * SEGMENTS} -g 10"
        run(*encode.split(), "index.m3u8", cwd=folder)
        files = {f"/vod/film/sd/{file.name}": file.read_bytes() for file in folder.iterdir()}
        self.origin = self.enterContext(Origin(files.get))
        self.frames = play(self.origin.port, PLAYLIST)
        self.origin.replies.clear()

    def assert_plays_twice_for_one_fetch(self, port: int) -> None:
        self.assertEqual([play(port, PLAYLIST) for _ in range(2)], [self.frames] * 2)
        self.assertEqual(sum(path.endswith(".ts") for path, _, _ in self.origin.replies), SEGMENTS)

    def test_varnish(self) -> None:
        path = DOC / "varnish-reelcache/examples/example.vcl"
        vcl = example(str(path), {'"8000"': f'"{self.origin.port}"'})
        varnish = self.enterContext(Varnish()).start(vcl, build=None)
        self.assert_plays_twice_for_one_fetch(varnish.port)
        varnish.expect(segments=SEGMENTS, hits=SEGMENTS)

    def test_nginx(self) -> None:
        path = DOC / "libnginx-mod-http-reelcache/examples/live.conf"
        nginx = self.enterContext(LiveNginx())
        nginx.write(example(str(path), {":8000;": f":{self.origin.port};"}))
        self.assert_plays_twice_for_one_fetch(nginx.run().port)
        wait_for(nginx.requests_seen, 2 * SEGMENTS)
