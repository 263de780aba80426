"""A proxy with Reelcache is never worse off than the stock one beside it.

Each test puts the same traffic to both. A proxy's own tests mix `NeverWorse` in and set `host`.
"""

import socket
import tempfile
import time
import unittest
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, TypeVar

from servers import PATTERN, Host, wait_for
from traces import Trace
from web import Client, Origin, body_of

Result = TypeVar("Result")
SEGMENT_BYTES = 50_000
STORAGE_BYTES = 200 * SEGMENT_BYTES
LEAST_SHARE_OF_GAIN = 0.8

if TYPE_CHECKING:
    Mixin = unittest.TestCase
else:
    Mixin = object


def url(title: str, segment: int = 0) -> str:
    return PATTERN.format(title=title, rendition="hd", segment=segment)


def sized(default_bytes: int, **by_name: int) -> Callable[[str], bytes]:
    """Content whose size is that of the first name that its path contains."""
    return lambda path: body_of(
        path, next((size for name, size in by_name.items() if name in path), default_bytes)
    )


class NeverWorse(Mixin):
    host: type[Host]

    def stock_and_module(
        self,
        traffic: Callable[[Host, Origin], Result],
        content: Callable[[str], bytes | None],
        storage_bytes: int = STORAGE_BYTES,
    ) -> tuple[Result, Result]:
        def outcome(with_module: bool) -> Result:
            with Origin(content) as origin, self.host() as host:
                return traffic(host.serve(origin.port, storage_bytes, with_module), origin)

        with ThreadPoolExecutor(2) as pool:
            stock, module = pool.map(outcome, [False, True])
        return stock, module

    def assert_no_more(
        self, traffic: Callable[[Host, Origin], int], content: Callable[[str], bytes | None]
    ) -> int:
        """Compares what `traffic` counts, and gives the module's count."""
        stock, module = self.stock_and_module(traffic, content)
        self.assertLessEqual(module, stock)
        return module

    def get(self, host: Host, origin: Origin, urls: Iterable[str]) -> None:
        for each in urls:
            reply = host.get(each)
            self.assertEqual(reply.status, 200, each)
            self.assertTrue(reply.body == origin.content(each.partition("?")[0]), each)

    def fill(self, host: Host, origin: Origin, segments: int = 200, viewers: int = 3) -> None:
        """Fills the cache with a title so popular that the policy has no room for a new one."""
        for _ in range(viewers):
            self.get(host, origin, (url("popular", segment) for segment in range(segments)))
            host.catch_up()

    def crowd(self, host: Host, origin: Origin, each: str, over_s: float = 0) -> None:
        def view(viewer: int) -> None:
            time.sleep(over_s * viewer / 200)
            self.get(host, origin, [each])

        with ThreadPoolExecutor(200) as pool:
            list(pool.map(view, range(200)))

    def test_a_crowd_shares_one_fetch(self) -> None:
        def fetches(host: Host, origin: Origin) -> int:
            self.fill(host, origin)
            origin.latency_s = 0.3
            self.crowd(host, origin, url("new"))
            return origin.fetches("/vod/new/")

        self.assertEqual(self.assert_no_more(fetches, sized(SEGMENT_BYTES)), 1)

    def test_a_crowd_on_a_slow_body_makes_room_once(self) -> None:
        large_bytes = 19 * SEGMENT_BYTES

        def fetches_and_loss(host: Host, origin: Origin) -> tuple[int, int]:
            self.fill(host, origin)
            before = host.stored_bytes()
            origin.latency_s, origin.body_s = 0.3, 2
            self.crowd(host, origin, url("new"), over_s=0.8)
            host.catch_up()
            return origin.fetches("/vod/new/"), before - host.stored_bytes()

        content = sized(SEGMENT_BYTES, new=large_bytes)
        stock, module = self.stock_and_module(fetches_and_loss, content)
        self.assertEqual((stock[0], module[0]), (1, 1))
        self.assertLessEqual(module[1], max(stock[1], 0) + large_bytes)

    def test_ranges_of_a_cold_segment_share_one_fetch(self) -> None:
        step = SEGMENT_BYTES // 10

        def fetches(host: Host, origin: Origin) -> int:
            self.fill(host, origin)
            for first in range(0, SEGMENT_BYTES, step):
                reply = host.get(url("cold"), {"Range": f"bytes={first}-{first + step - 1}"})
                self.assertEqual(reply.body, body_of(url("cold"), SEGMENT_BYTES)[first:][:step])
                # Other viewers' cold segments come between.
                self.get(host, origin, (url(f"other{first}-{n}") for n in range(8)))
                host.catch_up()
            return origin.fetches("/vod/cold/")

        self.assertEqual(self.assert_no_more(fetches, sized(SEGMENT_BYTES)), 1)

    def test_slow_viewers_need_no_more_temporary_storage(self) -> None:
        size, urls = 8_000_000, [url(f"cold{viewer}") for viewer in range(100)]

        def fetches_and_temporary(host: Host, origin: Origin) -> tuple[int, int]:
            self.fill(host, origin, segments=120, viewers=2)
            with ExitStack() as stack:
                viewers = [stack.enter_context(Client(host.port)) for _ in urls]
                for viewer, each in zip(viewers, urls, strict=True):
                    viewer.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 17)
                    viewer.send(each)
                # No viewer reads until every body has left the origin.
                wait_for(lambda: origin.finished.issuperset(urls), True)
                # The last ones may still be on their way into the storage.
                with suppress(AssertionError):
                    wait_for(host.temporary_bytes, 0, timeout_s=10)
                temporary_bytes = host.temporary_bytes()
                for viewer, each in zip(viewers, urls, strict=True):
                    self.assertTrue(viewer.receive().body == body_of(each, size), each)
            return origin.fetches("/vod/cold"), temporary_bytes

        stock, module = self.stock_and_module(fetches_and_temporary, sized(size), 120 * size)
        self.assertEqual((stock[0], module[0]), (len(urls), len(urls)))
        self.assertLessEqual(module[1], stock[1])

    def test_other_urls_and_a_reload_leave_most_of_the_gain(self) -> None:
        trace = Trace(Path(self.enterContext(tempfile.TemporaryDirectory())), 30_000, 200)
        storage_bytes = 10_000_000
        # One thumbnail for ten segments, of half a segment's size: 5 % of the bytes.
        thumbnail_bytes = sum(trace.sizes[each] for each in trace.urls) // len(trace.urls) // 2
        thumbnails = {f"/thumbs/{n}.jpg": thumbnail_bytes for n in range(0, len(trace.urls), 10)}
        # The storage fills, a policy that starts then gets to know the viewers, and bytes count.
        parts = [range(10_000), range(10_000, 13_000), range(13_000, len(trace.urls))]
        plain = [trace.with_urls([trace.urls[n] for n in part]) for part in parts]
        both_urls = [
            [each, f"/thumbs/{n}.jpg"][: 1 if n % 10 else 2] for n, each in enumerate(trace.urls)
        ]
        mixed = [
            trace.with_urls([each for n in part for each in both_urls[n]], thumbnails)
            for part in parts
        ]

        def replay(parts: list[Trace], host: Host, origin: Origin, turn_on: bool = False) -> int:
            for part in parts:
                if turn_on and part is parts[1]:
                    host.turn_on()
                origin.replies.clear()
                part.replay(host.port, host.catch_up)
            return origin.sent_bytes()

        def both(parts: list[Trace]) -> tuple[int, int]:
            return self.stock_and_module(
                lambda host, origin: replay(parts, host, origin), parts[0].content, storage_bytes
            )

        stock, module = both(plain)
        self.assertLess(module, 0.95 * stock)
        least_gain = LEAST_SHARE_OF_GAIN * (stock - module)
        with self.subTest("5 % of other bytes"):
            mixed_stock, mixed_module = both(mixed)
            self.assertGreater(mixed_stock - mixed_module, least_gain)
        with self.subTest("turned on by a reload"), Origin(trace.content) as origin:
            with self.host() as host:
                host.serve(origin.port, storage_bytes, with_module=False)
                reloaded = replay(plain, host, origin, turn_on=True)
            self.assertGreater(stock - reloaded, least_gain)

    def test_popular_other_urls_keep_their_place(self) -> None:
        posters = [f"/thumbs/{number}.jpg" for number in range(60)]

        def fetches(host: Host, origin: Origin) -> int:
            # They take 30 % of the storage, far more than the module leaves.
            for turn in range(12):
                self.get(host, origin, posters)
                self.get(host, origin, (url(f"title{turn}", segment) for segment in range(70)))
                host.catch_up()
            return origin.fetches("/thumbs/")

        self.assertEqual(self.assert_no_more(fetches, sized(SEGMENT_BYTES)), len(posters))

    def test_a_large_reply_finds_room_among_many_small_ones(self) -> None:
        def fetches(host: Host, origin: Origin) -> int:
            for n in range(600):
                self.get(host, origin, [url("title", n), f"/thumbs/{n}.jpg", f"/thumbs/{n}b.jpg"])
                if n >= 300 and n % 50 == 0:
                    self.get(host, origin, [url(f"large{n}"), f"/large{n}.zip"])
                    host.catch_up()
            return origin.fetches()

        self.assert_no_more(fetches, sized(SEGMENT_BYTES, thumbs=1000, large=10 * SEGMENT_BYTES))

    def test_many_queries_of_one_segment_are_each_kept(self) -> None:
        urls = [f"{url('title')}?language={number}" for number in range(20)]

        def fetches(host: Host, origin: Origin) -> int:
            self.get(host, origin, urls * 3)
            return origin.fetches()

        self.assert_no_more(fetches, sized(SEGMENT_BYTES))

    def test_viewers_who_hang_up_and_bodies_that_break_off_cost_no_later_hits(self) -> None:
        def fetches(host: Host, origin: Origin) -> int:
            # The title needs three quarters of the storage, and the lost replies half.
            self.fill(host, origin, segments=150)
            random = Random(1)
            for number in range(100):
                with Client(host.port) as viewer:
                    viewer.send(url(f"lost{number}"), random.choice([{}, {"Manner": "cut"}]))
                    viewer.stream.readline()
            self.fill(host, origin, segments=150, viewers=1)
            origin.replies.clear()
            self.fill(host, origin, segments=150, viewers=1)
            return origin.fetches("/vod/popular/")

        self.assertEqual(self.assert_no_more(fetches, sized(SEGMENT_BYTES)), 0)
