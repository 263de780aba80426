#!/usr/bin/env python3
"""Applies a list from `reelcache export` to nginx: fetches what is planned, deletes what has left."""

import argparse
import hashlib
import re
import sys
import threading
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from email.message import Message
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from urllib.parse import unquote_to_bytes, urlsplit

# A path as the list has it, and a slice's Range header or "".
Entry = tuple[str, str]
UNCACHEABLE = {
    "Cache-Control": r"no-cache|no-store|private|s-maxage=0\b|^(?!.*s-maxage).*max-age=0\b",
    "Set-Cookie": "",
    "Vary": r"\*",
}
OUTSIDE_THE_PLAN = ("UNPLANNED", "BYPASS")


def read_list(path: Path) -> list[Entry]:
    entries = []
    for number, line in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), 1):
        if not line.strip():
            continue
        url, _, byte_range = line.partition(" ")
        entry = (urlsplit(url).path, byte_range)
        if not (line.isascii() and entry[0].startswith("/")):
            raise ValueError(f"{path}, line {number}: not a line from `reelcache export`")
        entries.append(entry)
    return entries


def cache_status(headers: Message) -> str | None:
    """What the example configurations say of a reply, or None from one that says nothing."""
    return headers.get("X-Cache-First-Slice") or headers.get("X-Cache")


def obstacle(headers: Message) -> str | None:
    """The origin's header that keeps a reply out of nginx's cache, unless nginx ignores it."""
    for name, pattern in UNCACHEABLE.items():
        for value in headers.get_all(name, []):
            if re.search(pattern, value, re.IGNORECASE):
                return f"the origin sent {name}" + ("" if name == "Set-Cookie" else f": {value}")
    return None


def warm(entries: list[Entry], server: str, jobs: int) -> bool:
    # A proxy named in the environment would be warmed instead.
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(method: str, path: str, byte_range: str) -> Message:
        headers = {"Range": byte_range} if byte_range else {}
        request = urllib.request.Request(server.rstrip("/") + path, None, headers, method=method)
        with opener.open(request, timeout=60) as reply:
            while reply.read(1 << 20):
                pass
            if reply.length:
                raise HTTPException("the body was cut short")
            replied: Message = reply.headers
            return replied

    def why_not_stored(path: str, byte_range: str) -> str | None:
        headers = ask("GET", path, byte_range)
        if cache_status(headers) is None:
            unconfirmed.set()
            return obstacle(headers)
        if cache_status(headers) in OUTSIDE_THE_PLAN:
            return "it is not in nginx's plan; is the new map loaded?"
        # Only a second request shows whether nginx stored the reply to the first.
        if cache_status(headers) == "HIT" or cache_status(ask("HEAD", path, byte_range)) == "HIT":
            return None
        return obstacle(headers) or "check Expires, proxy_cache_valid and nginx's error log"

    def store(path: str, byte_range: str) -> bool:
        try:
            reason = why_not_stored(path, byte_range)
            problem = reason and f"not stored: {reason}"
        except (OSError, HTTPException) as error:
            # Slices are counted at the nominal bit rate, so the last may lie past the file's end.
            past_end = HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE
            is_past_end = isinstance(error, urllib.error.HTTPError) and error.code == past_end
            problem = None if is_past_end else str(error) or type(error).__name__
        if problem:
            sys.stderr.write(f"{path} {byte_range}".rstrip() + f": {problem}\n")
        return not problem

    def store_share(job: int) -> int:
        return sum(store(*entry) for entry in entries[job::jobs])

    unconfirmed = threading.Event()
    with ThreadPoolExecutor(jobs) as pool:
        stored = sum(pool.map(store_share, range(jobs)))
    print(f"Fetched {stored} of {len(entries)}.")
    if unconfirmed.is_set():
        print("Replies had no X-Cache header, so nothing confirms that nginx stored them.")
    return stored == len(entries)


def drop(entries: list[Entry], cache: Path) -> None:
    """Finds files as nginx does with levels=1:2 and the examples' proxy_cache_key."""
    if not cache.is_dir():
        raise ValueError(f"{cache} is not a folder")
    deleted = 0
    for path, byte_range in entries:
        key = unquote_to_bytes(f"{path} {byte_range}" if byte_range else path)
        name = hashlib.md5(key, usedforsecurity=False).hexdigest()
        try:
            (cache / name[-1] / name[-3:-1] / name).unlink()
        except FileNotFoundError:
            continue
        deleted += 1
    print(f"Deleted {deleted} of {len(entries)}; the others were not stored.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    warming = commands.add_parser("warm", help="fetch a --warm list through nginx")
    warming.add_argument("list", type=Path)
    warming.add_argument("server", help="such as http://127.0.0.1:8080")
    warming.add_argument("--jobs", type=int, default=4, help="fetches at a time (default: 4)")
    dropping = commands.add_parser("drop", help="delete a --left list from nginx's cache")
    dropping.add_argument("list", type=Path)
    dropping.add_argument("cache", type=Path, help="the folder in proxy_cache_path")
    args = parser.parse_args()
    try:
        if args.command == "drop":
            drop(read_list(args.list), args.cache)
            return 0
        if not args.server.startswith(("http://", "https://")):
            raise ValueError("the server must start with http:// or https://")
        return 0 if warm(read_list(args.list), args.server, max(args.jobs, 1)) else 1
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
