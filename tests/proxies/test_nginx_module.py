"""The nginx module at work."""

import re
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from random import Random

from nginx_case import BODY_BYTES, CAPACITY, FILE_BYTES, MAX_SIZE, ROOM, ModuleCase, segments
from nginx_server import MANAGER, LiveNginx
from servers import PATTERN, wait_for
from traces import Trace
from web import Client, body_of

KEY = 'proxy_cache_key "$request_uri $slice_range"'
KILLED = ["exited on signal 9", "was locked by", "ignore long locked inactive cache entry"]


class Decisions(ModuleCase):
    def assert_a_scan_leaves(self, popular: list[str], scan: list[str]) -> None:
        """`popular` fills the capacity. LRU would lose it all to `scan`, which exceeds max_size."""
        for _ in range(3):
            self.fetches_for(popular)
        for start in range(0, len(scan), 50):
            self.fetches_for(scan[start : start + 50])
            self.nginx.catch_up()
        self.assertLessEqual(self.settle()["stored_bytes"], CAPACITY)
        self.assertLess(self.fetches_for(popular), ROOM / 2)

    def test_popular_segments_outlast_a_scan_with_any_cache_key(self) -> None:
        for key in "$uri", "$scheme$proxy_host$request_uri", '"v2 $host $uri $http_x_none"':
            with self.subTest(key), LiveNginx() as self.nginx:
                self.configure(changes={KEY: f"proxy_cache_key {key}"}).run()
                scan = [segments(f"once{number}", 1)[0] for number in range(5 * ROOM)]
                self.assert_a_scan_leaves(segments("popular", ROOM), scan)

    def test_each_slice_is_a_segment(self) -> None:
        self.origin.content = lambda path: body_of(
            path, BODY_BYTES * (1 if "once" in path else 10) - 5
        )
        self.configure(changes={"slice 1m": f"slice {BODY_BYTES}"}).run()
        self.fetches_for(["/first.mp4"])
        self.nginx.expect({"requests.segment": 10, "files.kept": 10, "requests.other": 0})
        self.nginx.expect({"request_bytes.segment": 10 * BODY_BYTES - 5})
        self.assert_a_scan_leaves(
            [f"/popular{number}.mp4" for number in range(5)],
            [f"/once{number}.mp4" for number in range(5 * ROOM)],
        )

    def test_slices_of_numbered_segments_and_parts_are_told_apart(self) -> None:
        parts = 'reelcache_pattern "/{title}/{segment}.{part}.mp4"'
        changes = {"slice 1m": "slice 4000", 'reelcache_pattern "/{title}"': parts}
        self.configure(changes=changes).run()
        self.fetches_for(f"/news/{number}.{part}.mp4" for number in (1, 2) for part in (0, 1))
        self.nginx.expect({"files.kept": 16, "admitted": 16})

    def test_variants_and_queries_of_a_segment_count_together(self) -> None:
        self.configure().run()
        urls = segments("film", ROOM)
        for language in "en", "fr", "de":
            self.fetches_for(urls, {"Reply-Vary": "Language", "Language": language})
        self.fetches_for(f"{url}?subtitles=1" for url in urls)
        counters = self.settle()
        self.assertGreater(counters["files.kept"], ROOM - 4)
        self.assertEqual(len(self.nginx.files()), counters["files.kept"])
        self.assertLessEqual(counters["disk_bytes"], CAPACITY)

    def test_hosts_are_separate_titles_only_if_the_key_separates_them(self) -> None:
        for key, titles in ("$uri", 1), ("$host$uri", 2):
            with self.subTest(key), LiveNginx() as self.nginx:
                self.configure(changes={KEY: f"proxy_cache_key {key}"}).run()
                for host in "one.test", "two.test", "one.test":
                    self.fetches_for(segments("film", 1), {"Host": host})
                self.nginx.expect({"backlog": 0, "requests.segment": 3, "admitted": titles})

    def test_a_pattern_may_match_the_url_as_sent_or_as_rewritten(self) -> None:
        changes = {
            f'"{PATTERN}"': '"/café/{title}/{segment}.a"; reelcache_pattern "/old/{title}/{segment}"',
            "location / {": "location / { rewrite ^/old/(.*) /new/$1 break;",
        }
        self.configure(changes=changes).run()
        for url in "/caf%C3%A9/film/1.a?token=1", "/old/film/1", "/new/film/1":
            self.assertEqual(self.nginx.get(url).status, 200)
        self.nginx.expect({"requests.segment": 2, "requests.other": 1})

    def test_what_nginx_does_not_store_takes_no_room(self) -> None:
        self.nginx.tolerated += ["upstream prematurely closed", "buffered to a temporary file"]
        self.configure().run()
        popular = self.watch()
        for _ in range(3):
            self.fetches_for(segments("private", 20), {"Reply-Cache-Control": "no-store"})
            with self.assertRaises(ConnectionError):
                self.fetches_for(segments("broken", 1), {"Manner": "cut"})
        self.origin.content = lambda _: None
        self.assertEqual(self.nginx.get(segments("missing", 1)[0]).status, 404)
        self.nginx.expect({"backlog": 0, "fetches": 0, "requests.other": 1})
        self.nginx.expect({"admitted": len(popular), "refused": 0, "deleted": 0})

    def test_a_reply_counts_at_the_size_that_it_turns_out_to_have(self) -> None:
        self.configure().run()
        urls = segments("film", 1)
        self.fetches_for(urls, {"Manner": "chunked", "Reply-Cache-Control": "max-age=1"})
        self.nginx.expect({"stored_bytes": FILE_BYTES, "request_bytes.segment": FILE_BYTES})
        self.origin.content = lambda path: body_of(path, BODY_BYTES + FILE_BYTES)
        wait_for(lambda: len(self.nginx.get(urls[0]).body), BODY_BYTES + FILE_BYTES)
        self.assertEqual(self.settle()["stored_bytes"], 2 * FILE_BYTES)

    def test_a_viewer_gets_all_of_a_segment_that_is_deleted_meanwhile(self) -> None:
        self.origin.content = lambda path: body_of(path, 20_000_000)
        self.configure(max_size=100_000_000).run()
        url = segments("large", 1)[0]
        with Client(self.nginx.port) as viewer:
            viewer.send(url)
            self.nginx.expect({"deleted": 1, "disk_bytes": 0})
            self.assertTrue(viewer.receive().body == self.origin.content(url))

    def test_other_urls_that_fill_the_cache_are_held_to_max_size(self) -> None:
        self.configure().run()
        thumbnails = [f"/thumbs/{number}.jpg" for number in range(10 * ROOM)]
        self.fetches_for(thumbnails)
        wait_for(lambda: self.settle()["disk_bytes"] <= MAX_SIZE, True)
        self.assertEqual(self.fetches_for(thumbnails[-3 * ROOM :]), 0)
        # Segments win their room back.
        self.watch(count=10 * ROOM, viewers=1)
        self.nginx.expect({"files.other": 0, "policy_capacity_bytes": CAPACITY})

    def test_the_policy_forgets_what_nginx_evicts(self) -> None:
        self.configure(changes={"inactive=30d": "inactive=2s"}).run()
        self.fetches_for(segments("film", 10))
        self.nginx.expect({"lost": 10, "stored_bytes": 0, "disk_bytes": 0})

    def test_zones_have_their_own_capacities_and_others_are_left_alone(self) -> None:
        more = f"""
            reelcache_zone small capacity={10 * FILE_BYTES} linger=1s;
            proxy_cache_path small levels=1 keys_zone=small:1m;
            proxy_cache_path plain levels=1 keys_zone=plain:1m;
            upstream origin"""
        changes = {"upstream origin": more, "proxy_cache video": "proxy_cache $http_zone"}
        self.configure(changes=changes).run()
        for zone in "video", "small", "plain":
            self.fetches_for(segments("film", 2 * ROOM), {"Zone": zone})
        self.assertEqual(self.settle()["disk_bytes"], CAPACITY)
        self.assertEqual(self.settle("small", "small")["disk_bytes"], 10 * FILE_BYTES)
        self.assertEqual(len(self.nginx.files("plain")), 2 * ROOM)

    def test_shadow_mode_deletes_nothing_and_predicts_the_saving(self) -> None:
        trace = Trace(self.nginx.folder, 10_000, 200)
        self.origin.content = trace.content
        counters = {}
        for mode in "shadow", "":
            with LiveNginx() as self.nginx:
                self.configure(mode, capacity=9_600_000, max_size=10_000_000).run()
                self.origin.replies.clear()
                trace.replay(self.nginx.port, self.nginx.catch_up)
                found = counters[mode] = self.nginx.counters()
                missed_bytes = found["request_bytes.segment"] - found["hit_bytes.segment"]
                self.assertEqual(missed_bytes, self.origin.sent_bytes())
        really = counters[""]["hit_bytes.segment"] - counters["shadow"]["hit_bytes.segment"]
        for found in counters.values():
            saving = found["policy_hit_bytes.segment"] - found["lru_hit_bytes.segment"]
            self.assertAlmostEqual(saving / really, 1, delta=0.3)

        with LiveNginx() as self.nginx:
            self.origin.content = lambda path: body_of(path, BODY_BYTES)
            self.configure("shadow").run()
            urls = self.watch(count=2 * ROOM, viewers=1)
            self.nginx.expect({"shadow": 1, "deleted": ROOM, "stored_bytes": CAPACITY})
            self.assertEqual(self.fetches_for(urls), 0)


class Failures(ModuleCase):
    def test_after_the_library_fails_a_new_policy_takes_the_files_over(self) -> None:
        self.nginx.build = "faulty"
        self.nginx.tolerated.append("the policy failed with status")
        self.configure().run()
        popular = self.watch(count=ROOM - 2)
        for errors, segment in enumerate((666, 667), 1):
            self.fetches_for([PATTERN.format(title="bad", rendition="hd", segment=segment)])
            self.nginx.expect({"errors": errors})
            self.assertEqual(self.fetches_for(popular), 0)
            self.assertEqual(self.settle()["files.kept"], len(popular))

    def test_workers_go_on_while_the_manager_is_stopped(self) -> None:
        self.origin.content = lambda path: body_of(path, 10 if "tiny" in path else BODY_BYTES)
        self.configure(changes={"sendfile on": "keepalive_requests 1000000"}).run()
        self.nginx.expect({"up": 1})
        self.nginx.signal(MANAGER, signal.SIGSTOP)
        try:
            self.fetches_for(["/tiny"])
            while self.nginx.counters()["dropped"] == 0:
                url = f"http://127.0.0.1:{self.nginx.port}/tiny"
                subprocess.run(["wrk", "-t1", "-d1s", url], check=True, capture_output=True)
            unseen = self.watch(count=2 * ROOM, viewers=1)
            self.assertEqual(self.fetches_for(unseen), 0)
            self.nginx.expect({"up": 0})
        finally:
            self.nginx.signal(MANAGER, signal.SIGCONT)
        self.assertEqual(self.settle()["files.unknown"], ROOM)
        self.assertEqual(self.fetches_for(unseen[ROOM:]), 0)

    def test_under_load_with_reloads_and_kills_bodies_are_right_and_the_disk_returns(self) -> None:
        self.nginx.tolerated += KILLED
        self.origin.content = lambda path: body_of(path, BODY_BYTES * (4 if "mp4" in path else 1))
        self.origin.body_s = 0.005
        self.configure(changes={"slice 1m": f"slice {BODY_BYTES}"}).run()
        done, served = threading.Event(), []

        def view(seed: int) -> None:
            random = Random(seed)
            while not done.is_set():
                title = f"title{int(random.paretovariate(0.5)) % 60}"
                # A killed worker breaks its connections off.
                with suppress(ConnectionError):
                    for url in [*segments(title, random.randint(1, 12)), f"/{title}.mp4"]:
                        self.fetches_for([url])
                        served.append(url)

        with ThreadPoolExecutor(12) as pool:
            viewers = [pool.submit(view, seed) for seed in range(12)]
            try:
                for step in range(9):
                    served.clear()
                    wait_for(lambda: len(served) > 300 or any(v.done() for v in viewers), True)
                    if step % 3 == 0:
                        self.nginx.reload()
                    else:
                        self.nginx.signal(MANAGER if step == 4 else "worker", signal.SIGKILL)
            finally:
                done.set()
            for viewer in viewers:
                viewer.result()
        counters = self.settle()
        self.assertLessEqual(counters["disk_bytes"], CAPACITY)
        self.assertGreater(counters["disk_bytes"], CAPACITY * 0.8)
        self.assertEqual((counters["restarts"], counters["errors"]), (1, 0))


class Configuration(ModuleCase):
    def test_mistakes_are_named_with_their_place(self) -> None:
        zone = f"reelcache_zone video capacity={CAPACITY} linger=1s"
        second = "proxy_cache_path b keys_zone=b:1m; reelcache_zone b capacity=1m state=s"
        for old, new, message in [
            (PATTERN, "/{title}/{nonsense}", 'invalid reelcache_pattern "/{title}/{nonsense}": '),
            (PATTERN, "/{segment}.ts", "needs {title}"),
            (zone, "reelcache_zone vidoe capacity=1m", '"vidoe": no proxy_cache_path has'),
            (zone, "reelcache_zone video", "needs capacity="),
            (zone, "reelcache_zone video capacity=0", 'invalid capacity "0"'),
            (zone, "reelcache_zone video capacity=", 'invalid capacity ""'),
            (zone, "reelcache_zone video capacity=1GB", 'invalid capacity "1GB"'),
            (zone, f"reelcache_zone video capacity={MAX_SIZE + 1}", "above the cache's max_size"),
            (zone, f"{zone} linger=0", 'invalid linger "0"'),
            (zone, f"{zone} shade", 'invalid parameter "shade"'),
            (zone, f"{zone}; {zone}", 'duplicate reelcache_zone "video"'),
            (zone, f"{zone} state=", 'invalid state ""'),
            (zone, f"{zone} state=nowhere/state", "folder does not exist"),
            (zone, f"{zone} state=cache/state", "inside the cache's folder"),
            (zone, f"{zone} state=.", "not a plain file"),
            (zone, f"{zone} state=s; {second}", "another zone has the same state file"),
            (zone, "log_not_found on", "reelcache_pattern needs a reelcache_zone"),
        ]:
            with self.subTest(new):
                self.configure(changes={old: new})
                command = [*self.nginx.command(), "-t"]
                done = subprocess.run(command, capture_output=True, text=True, check=False)
                self.assertEqual(done.returncode, 1)
                self.assertRegex(done.stderr, re.escape(message) + r".* in \S*nginx.conf:\d+")

    def test_the_status_page_is_in_the_format_of_prometheus(self) -> None:
        odd = """proxy_cache_path b 'keys_zone=a"b:1m'; reelcache_zone 'a"b' capacity=1m;"""
        self.configure(changes={"upstream origin": f"{odd} upstream origin"}).run()
        reply = self.nginx.get("/reelcache")
        self.assertEqual(reply.headers["content-type"], "text/plain; version=0.0.4")
        family = (
            r"# HELP (\w+) .+\n# TYPE \1 (?:counter|gauge)\n"
            r'(?:\1\{zone="(?:video|a\\"b)"(?:,\w+="\w+")?\} \d+\n)+'
        )
        page = reply.body.decode()
        self.assertEqual(re.sub(family, "", page), "")
        names = re.findall(family, page)
        self.assertEqual(len(names), len(set(names)))
        self.assertIn('reelcache_capacity_bytes{zone="a\\"b"} 1048576\n', page)
        self.assertEqual(self.nginx.get("/reelcache", method="DELETE").status, 405)
