"""Exported plans in real nginx."""

import csv
import json
import sys
import unittest
from collections.abc import Iterable
from urllib.parse import quote

from nginx_server import Nginx
from servers import INTEGRATIONS, PATTERN, reelcache, run, wait_for
from traces import Trace, simulate
from web import LOOPBACK, Origin, body_of

TITLES = [
    "plain",
    "Plain",
    "PLAIN",
    'say "hi"',
    "it's; over }",
    "$uri ${host} $1",
    "Ærø 東京",
    "50% #1? a+b&c",
    "back\\slash\\n",
    "%41",
    "news/may",
    "long" * 150,
]
# Each title has two renditions of 1,000 and 2,000 bytes a second, and lasts 20 s.
RENDITIONS = {"lo": 20_000, "hi fi": 40_000}
TITLE_BYTES = sum(RENDITIONS.values())
SEGMENTS = ["--url-pattern", PATTERN, "--segment", "4s", "--first-segment", "1"]
SLICE_BYTES = 8192
SLICES = ["--url-pattern", "/vod/{title}/{rendition}.mp4", "--slice", str(SLICE_BYTES)]


def content(path: str) -> bytes:
    rendition = path.rpartition("/")[2].removesuffix(".mp4")
    return body_of(path, RENDITIONS.get(rendition, 500))


def segments(titles: Iterable[str], numbers: Iterable[int] = range(1, 6)) -> set[str]:
    return {
        PATTERN.format(title=title, rendition=rendition, segment=number)
        for number in numbers
        for title in titles
        for rendition in RENDITIONS
    }


class NginxTest(unittest.TestCase):
    def setUp(self) -> None:
        self.origin = self.enterContext(Origin(content))
        self.nginx = self.enterContext(Nginx())
        self.folder = self.nginx.folder

    def plan(self, name: str, popular: list[str], cache_bytes: int, *options: str) -> None:
        with (self.folder / "catalogue.csv").open("w", newline="", encoding="utf-8") as file:
            rows = [(title, 20, 1000 if title in popular else 1) for title in TITLES]
            csv.writer(file).writerows([("id", "duration", "views"), *rows])
        options += ("--cache", str(cache_bytes), "--ladder", "8k,16k", "--out", name)
        reelcache("plan", "catalogue.csv", *options, cwd=self.folder)

    def export(self, *options: str) -> None:
        options += ("--renditions", ",".join(RENDITIONS), "--map", "plan.map", "--warm", "warm.txt")
        reelcache("export", *options, cwd=self.folder)

    def start(self, name: str = "segments.conf", changes: dict[str, str] | None = None) -> None:
        self.nginx.start(name, {":8000;": f":{self.origin.port};", **(changes or {})})

    def apply_list(self, *arguments: str) -> str:
        return run(
            sys.executable, INTEGRATIONS / "nginx/apply_list.py", *arguments, cwd=self.folder
        )

    def warm(self) -> None:
        self.apply_list("warm", "warm.txt", f"http://{LOOPBACK}:{self.nginx.port}")

    def stored_files(self) -> int:
        return len(list(self.folder.glob("cache/*/*/" + "?" * 32)))

    def assert_hits_are(self, planned: set[str]) -> None:
        # One title is in no catalogue, and differs only in case from some that are.
        everything = segments([*TITLES, "pLAIN"], range(7)) | {"/vod/plain/index.m3u8"}
        # The second pass shows that the first stored nothing more.
        for query in "", "?token=1":
            self.origin.replies.clear()
            replies = {path: self.nginx.get(quote(path) + query) for path in everything}
            for path, reply in replies.items():
                self.assertEqual(reply.body, content(path), path)
            hits = {path for path in everything if replies[path].headers["x-cache"] == "HIT"}
            self.assertEqual(hits, planned)
            self.assertEqual({path for path, _, _ in self.origin.replies}, everything - planned)

    def test_exactly_the_planned_segments_are_hits_and_a_reload_swaps_the_plan(self) -> None:
        before, after = TITLES[1:], TITLES[:2]
        self.plan("old.json", before, len(before) * TITLE_BYTES)
        self.export("old.json", *SEGMENTS)
        self.start()
        self.warm()
        self.assert_hits_are(segments(before))

        self.plan("new.json", after, len(after) * TITLE_BYTES)
        self.export("new.json", *SEGMENTS, "--previous", "old.json", "--left", "left.txt")
        self.nginx.reload()
        self.warm()
        self.assert_hits_are(segments(after))

        self.assertEqual(self.stored_files(), len(segments(TITLES)))
        self.apply_list("drop", "left.txt", "cache")
        self.assertEqual(self.stored_files(), len(segments(after)))
        self.assert_hits_are(segments(after))

    def test_exactly_the_planned_slices_are_hits(self) -> None:
        # Few viewers get past 8 s, so the cache goes to those seconds of every title.
        curve = "position_s,watching\n0,100%\n8,100%\n8.01,1%\n20,1%\n"
        (self.folder / "retention.csv").write_text(curve)
        self.plan("old.json", TITLES, len(TITLES) * 3 * SLICE_BYTES, "--retention", "retention.csv")
        self.export("old.json", *SLICES)
        self.start("slices.conf", {"slice 1m": f"slice {SLICE_BYTES}"})
        self.warm()
        for title in TITLES * 2:
            for rendition, planned_slices in zip(RENDITIONS, (1, 2), strict=True):
                path = f"/vod/{title}/{rendition}.mp4"
                self.origin.replies.clear()
                self.assertEqual(self.nginx.get(quote(path)).body, content(path))
                fetched = sum(size for _, _, size in self.origin.replies)
                self.assertEqual(
                    fetched, RENDITIONS[rendition] - planned_slices * SLICE_BYTES, path
                )
        self.assertEqual(self.stored_files(), len(TITLES) * 3)

        self.plan("empty.json", [], 0)
        self.export("empty.json", *SLICES, "--previous", "old.json", "--left", "left.txt")
        self.nginx.reload()
        self.apply_list("drop", "left.txt", "cache")
        self.assertEqual(self.nginx.get("/vod/plain/lo.mp4").headers["x-cache"], "BYPASS")
        self.assertEqual(self.stored_files(), 0)

    def test_a_large_map_loads_without_a_warning(self) -> None:
        reelcache("plan", "--cache", "100GB", "--out", "plan.json", cwd=self.folder)
        ladder = json.loads((self.folder / "plan.json").read_text())["ladder_bps"]
        options = [*SEGMENTS, "--renditions", ",".join(map(str, ladder)), "--map", "plan.map"]
        reelcache("export", "plan.json", *options, "--warm", "warm.txt", cwd=self.folder)
        urls = (self.folder / "warm.txt").read_text().splitlines()
        self.assertGreater(len(urls), 50_000)
        self.start()
        for url in urls[::5000]:
            self.assertEqual(self.nginx.get(url).headers["x-cache"], "MISS")

    def test_warming_reports_what_it_could_not_fetch(self) -> None:
        self.plan("plan.json", ["plain"], TITLE_BYTES)
        self.export("plan.json", *SEGMENTS)
        self.start()
        self.origin.content = lambda path: None if path.endswith("lo/seg5.ts") else content(path)
        with self.assertRaisesRegex(RuntimeError, "Fetched 9 of 10.\n/vod/plain/lo/seg5.ts: .*404"):
            self.warm()

    def test_the_log_of_a_replay_simulates_as_its_trace_does(self) -> None:
        trace = Trace(self.folder, 6000, 1000)
        self.origin.content = trace.content
        self.plan("empty.json", [], 0)
        self.export("empty.json", *SEGMENTS)
        # With two workers, the last line of one connection could follow the first of the next.
        self.start(changes={"processes auto": "processes 1"})
        trace.replay(self.nginx.port)
        log = self.folder / "access.log"
        wait_for(lambda: log.read_text().count("\n"), len(trace.urls))

        # The replay is faster than the trace, and these policies do not look at the clock.
        policies, cache_bytes = "lru,belady,playhead", 500_000
        expected = simulate(trace.path, cache_bytes, policies)
        self.assertGreater(
            expected["playhead"]["byte_hit_ratio"], expected["lru"]["byte_hit_ratio"]
        )
        for options in [], ["--url-pattern", PATTERN]:
            found = simulate(log, cache_bytes, policies, *options)
            for policy, result in expected.items():
                for figure in "requests", "origin_bytes", "byte_hit_ratio":
                    self.assertEqual(found[policy][figure], result[figure], (policy, figure))
