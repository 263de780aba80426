"""What the tests of the nginx module share."""

import unittest
from collections.abc import Iterable

from nginx_server import Changes, LiveNginx
from servers import PATTERN, wait_for
from web import Client, Headers, Origin, body_of

# With its headers, a segment's file fills a whole number of blocks of any usual size.
FILE_BYTES = 16384
BODY_BYTES = FILE_BYTES - 1000
ROOM = 50
CAPACITY = ROOM * FILE_BYTES
MAX_SIZE = 4 * CAPACITY
SETTLED = {"up": 1, "backlog": 0, "files.lingering": 0, "files.partly_read": 0, "files.evicted": 0}


def segments(title: str, count: int) -> list[str]:
    return [PATTERN.format(title=title, rendition="hd", segment=n) for n in range(count)]


class ModuleCase(unittest.TestCase):
    def setUp(self) -> None:
        self.origin = self.enterContext(Origin(lambda path: body_of(path, BODY_BYTES)))
        self.nginx = self.enterContext(LiveNginx())

    def configure(
        self,
        options: str = "",
        changes: Changes | None = None,
        capacity: int = CAPACITY,
        max_size: int = MAX_SIZE,
    ) -> LiveNginx:
        zone = f"capacity={capacity} linger=1s {options}"
        return self.nginx.configure(self.origin.port, max_size, zone, changes)

    def fetches_for(self, urls: Iterable[str], headers: Headers | None = None) -> int:
        """Requests each, checks its body, and counts the replies of the origin."""
        before = len(self.origin.replies)
        with Client(self.nginx.port) as client:
            for url in urls:
                body = client.get(url, headers).body
                self.assertTrue(body == self.origin.content(url.partition("?")[0]), url)
        return len(self.origin.replies) - before

    def watch(self, title: str = "popular", count: int = ROOM, viewers: int = 3) -> list[str]:
        urls = segments(title, count)
        for _ in range(viewers):
            self.fetches_for(urls)
        return urls

    def settle(self, zone: str = "video", folder: str = "cache") -> dict[str, int]:
        """Waits until the policy, the module's table, nginx's count and the disk all agree."""
        counters: dict[str, int] = {}

        def differences() -> dict[str, int]:
            counters.update(self.nginx.counters(zone))
            on_disk = sum(self.nginx.files(folder).values())
            listed = sum(counters[f"file_bytes.{state}"] for state in ("kept", "other", "unknown"))
            expected = SETTLED | {
                "disk_bytes": on_disk,
                "stored_bytes": counters["file_bytes.kept"],
            }
            found = {name: counters[name] - value for name, value in expected.items()}
            return {name: by for name, by in (found | {"listed": listed - on_disk}).items() if by}

        wait_for(differences, {})
        return counters
