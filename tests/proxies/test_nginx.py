"""Exported plans in real nginx."""

import csv
import itertools
import json
import shutil
import sys
import unittest
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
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
        self.tokens = itertools.count()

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

    def restart(self, name: str, changes: dict[str, str] | None = None) -> None:
        if self.nginx.process is not None:
            self.nginx.stop()
        self.start(name, changes)

    def body(self, path: str) -> bytes:
        return self.nginx.get(path).body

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
        # A new query makes a new URL of anything outside the plan.
        for _ in range(2):
            query = f"?token={next(self.tokens)}"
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
        for token, title in enumerate(TITLES * 2):
            for rendition, planned_slices in zip(RENDITIONS, (1, 2), strict=True):
                path = f"/vod/{title}/{rendition}.mp4"
                self.origin.replies.clear()
                reply = self.nginx.get(f"{quote(path)}?token={token}")
                self.assertEqual(reply.body, content(path))
                self.assertEqual(reply.headers["x-cache-first-slice"], "HIT")
                self.assertNotIn("x-cache", reply.headers)
                fetched = sum(size for _, _, size in self.origin.replies)
                self.assertEqual(
                    fetched, RENDITIONS[rendition] - planned_slices * SLICE_BYTES, path
                )
        self.assertEqual(self.stored_files(), len(TITLES) * 3)

        self.plan("empty.json", [], 0)
        self.export("empty.json", *SLICES, "--previous", "old.json", "--left", "left.txt")
        self.nginx.reload()
        self.apply_list("drop", "left.txt", "cache")
        headers = self.nginx.get("/vod/plain/lo.mp4").headers
        self.assertEqual(headers["x-cache-first-slice"], "UNPLANNED")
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

    def test_warming_reports_what_nginx_did_not_store(self) -> None:
        self.plan("plan.json", ["plain"], TITLE_BYTES)
        self.export("plan.json", *SEGMENTS)
        # The origin sends back any header whose name begins with Reply.
        no_cache = {"proxy_http_version": "proxy_set_header Reply-Cache-Control no-cache; #"}
        self.start(changes=no_cache)
        message = "(?s)Fetched 0 of 10.\n.*not stored: the origin sent Cache-Control: no-cache"
        with self.assertRaisesRegex(RuntimeError, message):
            self.warm()
        # A configuration of the operator's own may not say what it stored.
        self.restart("segments.conf", no_cache | {"add_header": "#"})
        with self.assertRaisesRegex(RuntimeError, message):
            self.warm()
        self.restart("segments.conf", {"proxy_cache_valid 200 30d": "proxy_cache_valid 404 1s"})
        with self.assertRaisesRegex(RuntimeError, "Fetched 0 of 10.\n.*proxy_cache_valid"):
            self.warm()
        self.restart("segments.conf")
        self.plan("plan.json", ["Plain"], TITLE_BYTES)
        self.export("plan.json", *SEGMENTS)
        with self.assertRaisesRegex(RuntimeError, "Fetched 0 of 10.\n.*is the new map loaded"):
            self.warm()

    def each_configuration(self) -> Iterator[str]:
        """Runs each with a plan that holds nothing."""
        self.plan("empty.json", [], 0)
        for name, options in ("segments.conf", SEGMENTS), ("slices.conf", SLICES):
            self.export("empty.json", *options)
            self.restart(name)
            self.origin.replies.clear()
            yield name

    def test_a_crowd_outside_the_plan_shares_one_fetch(self) -> None:
        self.origin.latency_s = 0.3
        for name in self.each_configuration():
            # With no stated lifetime a playlist lasts 1 s, which a crowd on a busy machine outlasts.
            lasting = {"Reply-Cache-Control": "max-age=600"}
            paths = [f"/{name}/index.m3u8", f"/{name}/seg1.ts"] * 100
            with ThreadPoolExecutor(len(paths)) as pool:
                replies = list(pool.map(self.nginx.get, paths, [lasting] * len(paths)))
            self.assertEqual([reply.body for reply in replies], list(map(content, paths)))
            self.assertEqual(self.origin.fetches(), 2, name)

    def test_ranges_outside_the_plan_fetch_only_their_slices(self) -> None:
        film = body_of("film", 50 << 20)
        self.origin.content = lambda _: film
        for name in self.each_configuration():
            for first in 0, 2000, 40_000_000:
                reply = self.nginx.get(f"/{name}.mp4", {"Range": f"bytes={first}-{first + 999}"})
                self.assertEqual((reply.status, reply.body), (206, film[first : first + 1000]))
            self.assertEqual(self.origin.sent_bytes(), 2 << 20, name)
            reply = self.nginx.get(f"/{name}.mp4", {"Range": "bytes=1000-3999999"})
            self.assertTrue(reply.body == film[1000:4_000_000], name)

    def test_a_playlist_is_soon_fetched_again(self) -> None:
        for name in self.each_configuration():
            for edition in b"first", b"second":
                self.origin.content = {f"/{name}.m3u8": edition}.get
                wait_for(partial(self.body, f"/{name}.m3u8"), edition, timeout_s=30)

    def test_the_origin_is_asked_by_its_own_name(self) -> None:
        self.plan("plan.json", ["plain"], TITLE_BYTES)
        for name, options in ("segments.conf", SEGMENTS), ("slices.conf", SLICES):
            self.export("plan.json", *options)
            with Nginx() as echo:
                echo.start("fleet.conf", {"proxy_pass http://caches": "return 200 $http_host"})
                self.restart(name, {":8000;": f":{echo.port};"})
                for path in "/vod/plain/lo/seg1.ts", "/vod/plain/lo.mp4", "/other", "/a.m3u8":
                    self.assertEqual(self.body(path).decode(), f"{LOOPBACK}:{echo.port}")
            shutil.rmtree(self.folder / "recent")
            shutil.rmtree(self.folder / "cache")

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
