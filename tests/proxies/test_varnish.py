"""The module in real Varnish: what it stores, and that it keeps in step with what Varnish does."""

import os
import re
import tempfile
import unittest
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

from never_worse import NeverWorse
from servers import PATTERN, run, wait_for
from traces import Trace, simulate
from varnish_server import CONTROLS, Varnish, module_vcl, stock_vcl
from web import Client, Headers, Origin, body_of

SIZE = 20_000
# No object's headers take more of the storage than this.
OVERHEAD_BYTES = 1024
# As in faults.c.
FAILS_ON_REQUEST, FAILS_ON_ADMISSION = 666, 667


def url(segment: int, title: str = "a") -> str:
    return PATTERN.format(title=title, rendition="hd", segment=segment)


class VarnishTest(unittest.TestCase):
    def setUp(self) -> None:
        self.origin = self.enterContext(Origin(lambda path: body_of(path, SIZE)))
        self.varnish = self.enterContext(Varnish())

    def vcl(self, segments: int, extra: str = "") -> str:
        return module_vcl(self.origin.port, segments * SIZE, CONTROLS + extra)

    def get(self, url: str, headers: Headers | None = None) -> None:
        reply = self.varnish.get(url, headers)
        self.assertEqual(reply.body, self.origin.content(url.partition("?")[0]), url)

    def stored(self, urls: Iterable[str]) -> dict[str, int]:
        """The size of each of `urls` that Varnish would serve from its cache."""
        with Client(self.varnish.port) as client:
            replies = {url: client.get(url, {"Probe": "1"}) for url in urls}
        return {url: len(reply.body) for url, reply in replies.items() if reply.status == 200}

    def assert_counted(self, urls: Iterable[str]) -> dict[str, int]:
        """Compares the module's counters with what Varnish serves."""
        stored: dict[str, int] = {}

        def differences() -> tuple[int, int]:
            nonlocal stored
            stored = self.stored(urls)
            counters = self.varnish.counters()
            return (
                counters["stored_bytes"] - sum(stored.values()),
                counters["objects"] - len(stored),
            )

        wait_for(differences, (0, 0))
        counters = self.varnish.counters()
        self.assertLessEqual(counters["stored_bytes"], counters["capacity_bytes"])
        self.assertEqual(counters["errors"], 0)
        return stored

    def assert_in_step(self, urls: Iterable[str]) -> dict[str, int]:
        """Also checks that the storage holds little more than those bodies."""
        stored = self.assert_counted(urls)

        def excess_bytes() -> int:
            overhead = self.storage_bytes() - sum(stored.values())
            return min(overhead, 0) + max(overhead - OVERHEAD_BYTES * len(stored), 0)

        wait_for(excess_bytes, 0)
        return stored

    def assert_nothing_is_untracked(self) -> None:
        """Has the module evict all that it knows of, which must leave the storage empty."""
        self.varnish.reload(self.vcl(0))
        self.get(url(0, "last"))
        wait_for(self.storage_bytes, 0)

    def storage_bytes(self) -> int:
        return self.varnish.counters("SMA.s0.")["g_bytes"]


class Decisions(VarnishTest):
    def test_a_replay_fetches_what_the_simulator_predicts(self) -> None:
        trace = Trace(Path(self.enterContext(tempfile.TemporaryDirectory())), 8000, 500)
        self.origin.content = trace.content
        self.varnish.start(self.vcl(100))
        trace.replay(self.varnish.port)
        simulated = simulate(trace.path, 100 * SIZE, "lru,playhead")
        lru, playhead = (simulated[policy]["origin_bytes"] for policy in ("lru", "playhead"))
        fetched = sum(size for _, _, size in self.origin.replies)
        self.assertGreater(lru - fetched, 0.7 * (lru - playhead))
        self.assertGreater(lru, playhead)
        wait_for(self.varnish.requests_seen, len(trace.urls))
        self.varnish.expect(miss_bytes=fetched)
        counters = self.varnish.counters()
        self.assertEqual(counters["admitted"] + counters["refused"], len(self.origin.replies))
        self.assertGreater(min(counters["refused"], counters["evicted"]), 0)
        self.assert_in_step(trace.sizes)

    def test_other_urls_and_replies_are_left_to_varnish(self) -> None:
        self.varnish.start(self.vcl(0))
        others = ["/vod/a/hd/index.m3u8", "/vod/a/hd/seg1xts", url(1) + ".map", "/x?" + url(1)]
        others.append(url(10**19))
        for other in [*others, url(1)]:
            self.get(other)
        wait_for(lambda: list(self.stored([*others, url(1)])), others)

        self.origin.content = lambda _: None
        self.assertEqual([self.varnish.get(url(2)).status for _ in range(2)], [404, 404])
        self.assertEqual([status for _, status, _ in self.origin.replies].count(404), 1)
        self.varnish.expect(refused=1, admitted=0, objects=0, unmatched=5, unmatched_bytes=5 * SIZE)

    def test_patterns(self) -> None:
        extra = """
            sub vcl_init { video.add_pattern("/dash/*/{title}/{title}_(v)_{segment:05}.m4s"); }
            sub vcl_deliver { set resp.http.Title = video.title(req.url); }
        """
        self.varnish.start(self.vcl(9, extra))
        for path, title in {
            "/vod/news/may/hd/seg007.ts?token=/b/c": "news/may",
            "/vod/%C3%A9%20x/hd/seg1.ts;session=1": "%C3%A9%20x",
            "/dash/any/b/b_(v)_00001.m4s": "b",
            "/dash/any/b/c_(v)_00001.m4s?q": "/dash/any/b/c_(v)_00001.m4s",
            "/d/stream_110.ts": "d",
            "/vod/" + "a/" * 3000: "/vod/" + "a/" * 3000,
        }.items():
            self.assertEqual(self.varnish.get(path).headers["title"], title)
        self.varnish.expect(segments=4)

        for pattern, fault in {
            "/{title}/x": "needs {title} and {segment}",
            "/{title}{segment}": "needs some text between",
            "/{title}/{number}": "has braces other than",
            "": "needs {title}",
        }.items():
            with self.assertRaisesRegex(RuntimeError, fault):
                self.varnish.load(self.vcl(1).replace(PATTERN, pattern))
        self.varnish.expect(segments=4, capacity_bytes=9 * SIZE)

    def test_patterns_match_as_regular_expressions_do(self) -> None:
        meanings = {
            "/{title}/{rendition}/{segment}": r"/(.+)/[^/]+/[0-9]+",
            "/{title}-{segment}a": r"/(.+)-[0-9]+a",
            "/*/{title}/{title}-{segment}": r"/[^/]*/(.+)/\1-[0-9]+",
        }
        made = "".join(f'new p{n} = reelcache.playhead(0B, "{p}");' for n, p in enumerate(meanings))
        asked = "".join(f"set resp.http.p{n} = p{n}.title(req.url);" for n in range(len(meanings)))
        extra = f"sub vcl_init {{ {made} }} sub vcl_recv {{ return (synth(200)); }}"
        self.varnish.start(self.vcl(0, f"{extra} sub vcl_synth {{ {asked} }}"))
        random, matched = Random(1), set()
        with Client(self.varnish.port) as client:
            for _ in range(3000):
                pieces = ["/", "/a", "/1", "-1", "a", "/a/a"]
                path = "/" + "".join(random.choices(pieces, k=random.randrange(6)))
                headers = client.get(path).headers
                for number, regex in enumerate(meanings.values()):
                    found = re.fullmatch(regex, path)
                    self.assertEqual(headers[f"p{number}"], found[1] if found else path, regex)
                    matched |= {regex} if found else set()
        self.assertEqual(len(matched), len(meanings))

    def test_a_call_in_the_wrong_place_says_so(self) -> None:
        self.varnish.start(self.vcl(1))
        for call, place in ("request", "vcl_hit"), ("admit", "vcl_backend_response"):
            with self.assertRaisesRegex(RuntimeError, f"belongs in {place}"):
                self.varnish.load(self.vcl(1, f"sub vcl_init {{ video.{call}(); }}"))

    def test_hosts_queries_and_variants_are_all_counted(self) -> None:
        self.varnish.start(self.vcl(50))
        for host in "one", "two":
            self.get(url(1), {"Host": host})
        self.varnish.expect(segments=2, objects=2)
        for site in "one", "two":
            self.get(url(2), {"Reply-Vary": "Origin", "Origin": site})
        self.varnish.expect(segments=3, objects=4, stored_bytes=4 * SIZE)
        tokens = [f"{url(3)}?token={token}" for token in range(20)]
        for token in tokens:
            self.get(token)
        self.varnish.expect(segments=4, objects=12, stored_bytes=12 * SIZE)
        self.assertEqual(list(self.stored(tokens)), tokens)

    def test_more_renditions_than_the_library_numbers(self) -> None:
        self.varnish.start(self.vcl(300))
        urls = [PATTERN.format(title="a", rendition=name, segment=1) for name in range(300)]
        for each in urls * 2:
            self.get(each)
        self.varnish.expect(segments=300, hits=300)


class KeepingInStep(VarnishTest):
    def test_purges_bans_and_expiry(self) -> None:
        self.varnish.start(self.vcl(10))
        urls = [url(segment) for segment in range(5)]
        for each in urls[:4]:
            self.get(each)
        self.varnish.get(urls[0], method="PURGE")
        self.varnish.expect(objects=3, dropped=1)
        # The first kind of ban works in the background, and the second at the next lookup.
        self.varnish.admin("ban", "obj.http.Url", "==", urls[1])
        self.varnish.expect(objects=2, dropped=2)
        self.varnish.admin("ban", "req.url", "==", urls[2])
        self.get(urls[2])
        # So short a life would otherwise go to Transient storage, which the module leaves alone.
        self.varnish.admin("param.set", "shortlived", "0")
        self.get(urls[4], {"Reply-Cache-Control": "max-age=1"})
        self.varnish.expect(admitted=6, objects=2)
        self.assertEqual(list(self.assert_in_step(urls)), urls[2:4])

    def test_evictions_by_varnish(self) -> None:
        self.varnish.start(self.vcl(1000), storage_bytes=1 << 20)
        urls = [url(segment) for segment in range(120)]
        for each in urls:
            self.get(each)
        self.varnish.expect(admitted=120, evicted=0, dropped=120 - len(self.assert_in_step(urls)))
        self.assertGreater(self.varnish.counters()["dropped"], 60)

    def test_fetches_that_do_not_end_in_an_object(self) -> None:
        # These come after .admit(), and undo what it was told.
        late = """sub vcl_backend_response {
            if (bereq.http.Then == "abandon") { return (abandon); }
            if (bereq.http.Then == "pass") { return (pass(1h)); }
            if (bereq.http.Then == "uncacheable") { set beresp.uncacheable = true; }
            if (bereq.http.Then == "buffer") { set beresp.do_stream = false; }
            if (bereq.http.Then == "retry forever") { return (retry); }
            if (bereq.http.Then == "retry" && bereq.retries == 0) { return (retry); }
        }"""
        self.varnish.start(self.vcl(20) + late)
        failing = [
            {"Then": "abandon"},
            {"Then": "retry forever"},
            {"Then": "buffer", "Manner": "cut"},
        ]
        for segment, headers in enumerate(failing):
            self.assertEqual(self.varnish.get(url(segment), headers).status, 503)
        for segment, then in enumerate(["pass", "uncacheable", "retry"], 3):
            self.get(url(segment), {"Then": then})
        self.get(url(6), {"Reply-Cache-Control": "private"})
        with Client(self.varnish.port) as client:
            client.send(url(7), {"Manner": "held cut"})
            self.varnish.expect(objects=2)
            self.origin.release.set()
        self.varnish.expect(objects=1, stored_bytes=SIZE)
        # A probe of the segment that is passed would reach the origin.
        urls = [url(segment) for segment in range(8) if segment != 3]
        self.assertEqual(list(self.assert_in_step(urls)), [url(5)])

    def test_a_size_is_corrected_when_the_body_ends(self) -> None:
        self.varnish.start(self.vcl(3))
        self.get(url(1), {"Manner": "chunked"})
        self.varnish.expect(stored_bytes=SIZE)
        self.origin.content = lambda path: body_of(path, 4 * SIZE)
        self.get(url(2), {"Manner": "chunked"})
        self.varnish.expect(evicted=1)
        self.assertEqual(list(self.assert_in_step([url(1), url(2)])), [url(1)])

    def test_a_refresh_takes_the_place_of_the_old_object(self) -> None:
        stale = """sub vcl_backend_response {
            if (bereq.http.Stale) { set beresp.ttl = 1ms; set beresp.grace = 1h; }
        }"""
        self.varnish.start(self.vcl(1, stale))
        self.get(url(1), {"Stale": "1", "Reply-ETag": '"1"', "Reply-Cache-Control": "max-age=60"})

        def is_revalidated() -> bool:
            self.get(url(1))
            return (url(1), 304, 0) in self.origin.replies

        wait_for(is_revalidated, True)
        self.assertEqual(self.assert_in_step([url(1)]), {url(1): SIZE})
        self.get(url(1), {"Refetch": "1"})
        self.assertEqual(self.assert_in_step([url(1)]), {url(1): SIZE})
        self.varnish.expect(admitted=3, refused=0)

    def test_an_object_that_is_evicted_during_its_fetch_is_still_delivered(self) -> None:
        buffered = "sub vcl_backend_response { set beresp.do_stream = !bereq.http.Buffer; }"
        self.varnish.start(self.vcl(2, buffered))
        with Client(self.varnish.port) as streamed, Client(self.varnish.port) as waiting:
            streamed.send(url(1), {"Manner": "held"})
            waiting.send(url(2), {"Manner": "held", "Buffer": "1"})
            self.varnish.expect(objects=2)
            self.varnish.reload(self.vcl(0))
            self.get(url(3))
            self.varnish.expect(evicted=2)
            self.origin.release.set()
            self.assertEqual(streamed.receive().body, body_of(url(1), SIZE))
            self.assertEqual(waiting.receive().body, body_of(url(2), SIZE))
        self.assertEqual(self.assert_in_step([url(1), url(2), url(3)]), {})

    def test_reloads(self) -> None:
        self.varnish.start(self.vcl(10))
        # Idle workers would otherwise keep a discarded VCL loaded for a minute.
        self.varnish.admin("param.set", "debug", "+vclrel")
        urls = [url(segment) for segment in range(10)]
        for each in urls:
            self.get(each)
        self.varnish.reload(self.vcl(10))
        smaller = self.varnish.load(self.vcl(4))
        self.get(urls[0])
        self.varnish.expect(objects=10, hits=1)

        self.varnish.admin("vcl.use", smaller)
        self.get(urls[0])
        self.varnish.expect(capacity_bytes=4 * SIZE)
        kept = self.assert_in_step(urls)
        self.assertEqual(len(kept), 4)

        # Without the module its objects stay, and their end must not call into unloaded code.
        self.varnish.admin("vcl.discard", "loaded1")
        self.varnish.reload(stock_vcl(self.origin.port) + CONTROLS)
        wait_for(lambda: self.varnish.admin("vcl.list").count("discarded"), 0)
        self.assertEqual((self.varnish.counters(), self.stored(urls)), ({}, kept))
        for each in kept:
            self.varnish.get(each, method="PURGE")
        self.varnish.reload(self.vcl(10))
        self.get(urls[0])
        self.assertEqual(list(self.assert_in_step(urls)), urls[:1])

    def test_a_reworded_pattern_keeps_what_is_stored(self) -> None:
        self.varnish.start(self.vcl(10))
        urls = [url(segment) for segment in range(10)]
        # The second wording gives each URL the key that it had, and the third gives it a new one.
        for pattern, hits, adopted in [
            (PATTERN, 0, 0),
            ("/{title}/{rendition}/seg{segment:05}.ts", 10, 0),
            ("/vod/{title}/seg{segment}.*", 10, 10),
        ]:
            self.varnish.reload(self.vcl(10).replace(PATTERN, pattern))
            for each in urls:
                self.get(each)
            self.varnish.expect(objects=10, hits=hits, adopted=adopted)
        self.assertEqual(self.origin.fetches(), 10)
        self.assert_nothing_is_untracked()

    def test_objects_from_before_the_module_are_adopted_at_their_next_hit(self) -> None:
        self.varnish.start(stock_vcl(self.origin.port) + CONTROLS)
        urls = [url(segment) for segment in range(5)]
        for vcl in None, self.vcl(10):
            if vcl:
                self.varnish.reload(vcl)
            for each in urls:
                self.get(each)
        self.varnish.expect(adopted=5, hit_bytes=5 * SIZE, miss_bytes=0)
        self.assertEqual(list(self.assert_in_step(urls)), urls)

    def test_varnish_serves_on_when_the_library_fails(self) -> None:
        self.varnish.start(self.vcl(10), build="faulty")
        for errors, segment in enumerate([FAILS_ON_REQUEST, FAILS_ON_ADMISSION], 1):
            self.get(url(errors))
            self.get(url(segment))
            self.varnish.expect(errors=errors)
        # What was stored is left to Varnish, and a new policy takes over.
        urls = [url(segment) for segment in (1, 2, FAILS_ON_REQUEST, FAILS_ON_ADMISSION)]
        self.assertEqual(list(self.stored(urls)), urls)
        self.varnish.get(url(1), method="PURGE")
        self.get(url(3))
        self.varnish.expect(errors=2, objects=1, stored_bytes=SIZE)

    def test_concurrent_requests_with_purges_bans_and_reloads(self) -> None:
        self.origin.content = lambda path: body_of(path, 2000 + sum(path.encode()) * 977 % SIZE)
        self.varnish.start(self.vcl(60), storage_bytes=1 << 20)
        urls = [url(segment, title) for title in "abcdef" for segment in range(40)]
        oddities: list[Headers] = [{"Manner": "chunked"}, {"Refetch": "1"}, {"Manner": "cut"}]
        # Those who share a fetch that is cut off lose it too, so only the first title has any.
        unreliable = urls[:40]
        is_reloading = True

        def watch(seed: int) -> None:
            random, requests, position = Random(seed), 0, 0
            while is_reloading or requests < 500:
                requests += 1
                position = random.randrange(len(urls)) if random.random() < 0.1 else position + 1
                each = urls[position % len(urls)]
                if random.random() < 0.05:
                    self.varnish.get(each, method="PURGE")
                choices = oddities if each in unreliable else oddities[:2]
                try:
                    reply = self.varnish.get(each, random.choice(choices + [{}] * 6))
                except ConnectionError:
                    self.assertIn(each, unreliable)
                    continue
                if reply.status != 503 or each not in unreliable:
                    self.assertEqual(reply.body, self.origin.content(each), each)

        with ThreadPoolExecutor(12) as pool:
            viewers = [pool.submit(watch, seed) for seed in range(12)]
            try:
                # Some capacities exceed the storage, so that Varnish evicts too.
                for segments in 20, 100, 5, 100, 30:
                    self.varnish.reload(self.vcl(segments))
                    self.varnish.admin("ban", "obj.http.Url", "~", f"seg{segments // 5}")
                    self.varnish.admin("ban", "req.url", "~", f"seg{segments // 4}")
            finally:
                is_reloading = False
            for viewer in viewers:
                viewer.result()
        self.assertGreater(len(self.assert_counted(urls)), 10)
        counters = self.varnish.counters()
        self.assertGreater(min(counters[name] for name in ("refused", "evicted", "dropped")), 0)
        taken = counters["admitted"] + counters["adopted"]
        self.assertEqual(taken - counters["evicted"] - counters["dropped"], counters["objects"])
        # In a full storage Varnish cannot trim a chunked body's last block. That slack would look
        # like a lost object to assert_in_step.
        self.assert_nothing_is_untracked()


class Storage(VarnishTest):
    """One storage of 100 segments, which other URLs share."""

    def start(self, extra: str = "") -> None:
        self.origin.content = lambda path: body_of(path, 500 if "thumb" in path else SIZE)
        self.varnish.start(self.vcl(96, extra), storage_bytes=100 * SIZE)
        self.varnish.admin("param.set", "lru_interval", "0")

    def test_room_is_ceded_to_popular_other_urls_and_taken_back(self) -> None:
        self.start()

        def turn(number: int, posters: int) -> int:
            for poster in range(posters):
                self.get(f"/poster{poster}.jpg")
            for segment in range(40):
                self.get(url(segment, f"title{number}"))
            return self.varnish.counters()["ceded_bytes"]

        for segment in [*range(96)] * 3:
            self.get(url(segment))
        self.assertGreater(max(turn(number, 30) for number in range(12)), 15 * SIZE)
        self.assertLess([turn(number, 0) for number in range(12, 30)][-1], 10 * SIZE)

    def test_a_reply_that_is_not_streamed_finds_room_among_small_objects(self) -> None:
        self.start("sub vcl_backend_response { set beresp.do_stream = false; }")
        self.get(url(0))
        with Client(self.varnish.port) as client:
            for number in range(4000):
                client.get(f"/thumb{number}.jpg")
        self.origin.content = lambda path: body_of(path, 10 * SIZE)
        self.get(url(1))


class Shadow(VarnishTest):
    def test_it_changes_nothing_and_counts_what_the_module_then_saves(self) -> None:
        trace = Trace(Path(self.enterContext(tempfile.TemporaryDirectory())), 8000, 500)
        total = sum(trace.sizes[each] for each in trace.urls)

        def replay(varnish: Varnish, make_vcl: Callable[[int], str]) -> int:
            with Origin(trace.content) as origin:
                varnish.start(make_vcl(origin.port), storage_bytes=110 * SIZE)
                varnish.admin("param.set", "lru_interval", "0")
                trace.replay(varnish.port)
                return origin.sent_bytes()

        with Varnish() as other:
            stock = replay(other, stock_vcl)
        with Varnish() as other:
            module = replay(other, lambda port: module_vcl(port, 100 * SIZE, ""))
        shadow = replay(self.varnish, lambda port: module_vcl(port, 100 * SIZE, "", shadow=True))
        self.varnish.expect(shadow=1, miss_bytes=shadow, hit_bytes=total - shadow)
        self.assertAlmostEqual(shadow, stock, delta=0.005 * total)
        counters = self.varnish.counters()
        self.assertEqual(counters["shadow_hit_bytes"] + counters["shadow_miss_bytes"], total)
        self.assertLess(module, 0.97 * stock)
        self.assertAlmostEqual(counters["shadow_miss_bytes"], module, delta=(stock - module) / 3)

    def test_it_removes_nothing_until_it_is_turned_on(self) -> None:
        self.varnish.start(module_vcl(self.origin.port, 2 * SIZE, shadow=True))
        urls = [url(segment) for segment in range(10)]
        for each in urls:
            self.get(each)
        self.varnish.expect(objects=2, probation_bytes=0)
        self.assertEqual(list(self.stored(urls)), urls)
        self.varnish.reload(self.vcl(2))
        for each in urls:
            self.get(each)
        self.varnish.expect(shadow=0)
        self.assertEqual(len(self.assert_in_step(urls)), 2)


class BesideStock(NeverWorse, unittest.TestCase):
    host = Varnish


class Build(unittest.TestCase):
    def test_the_module_exports_only_its_entry_point(self) -> None:
        module = Path(os.environ["REELCACHE_VMODS"], "plain/libvmod_reelcache.so")
        symbols = run("nm", "-D", "--defined-only", "--format=just-symbols", module)
        self.assertEqual(symbols.split(), ["Vmod_reelcache_Data"])
