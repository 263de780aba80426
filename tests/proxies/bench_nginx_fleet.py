"""Three nginx caches behind a consistent hash of the title or of the URL, with the module or not."""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from bench import SHRINK, judge
from nginx_server import LiveNginx, Nginx
from traces import Trace
from web import LOOPBACK, Origin

NODE_BYTES = 15_000_000
LEAST_SHARE_OF_GAIN = 0.5


def origin_bytes(trace: Trace, hashed: str, with_module: bool) -> int:
    with ExitStack() as stack:
        origin = stack.enter_context(Origin(trace.content))
        nodes = [stack.enter_context(LiveNginx()) for _ in range(3)]
        for node in nodes:
            node.serve(origin.port, NODE_BYTES, with_module)
        changes = {
            "hash $title": f"hash {hashed}",
            ":8081;": f":{nodes[0].port};",
            ":8082;": f":{nodes[1].port}; server {LOOPBACK}:{nodes[2].port};",
            "access_log access.log combined": "access_log off; proxy_buffering off",
        }
        front = stack.enter_context(Nginx()).start("fleet.conf", changes)

        def catch_up() -> None:
            for node in nodes:
                node.catch_up()

        trace.replay(front.port, catch_up)
        return origin.sent_bytes()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workload", default="players")
    parser.add_argument("--requests", type=int, default=40_000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trace = Trace(Path(folder), args.requests, SHRINK, args.workload)
    total = sum(trace.sizes[url] for url in trace.urls)
    print(f"Three nginx caches of {NODE_BYTES / 1e6:.0f} MB, {args.requests:,} synthetic requests")
    gains = {}
    for hashed in "$title", "$uri":
        with ProcessPoolExecutor(2) as pool:
            stock, module = pool.map(origin_bytes, [trace] * 2, [hashed] * 2, [False, True])
        gains[hashed] = stock - module
        ratios = f"stock {1 - stock / total:.1%}, with the module {1 - module / total:.1%}"
        print(f"  hash {hashed:6} byte hits: {ratios}")
    share = gains["$uri"] / gains["$title"]
    return 0 if judge("of the gain by title is kept by URL", share, LEAST_SHARE_OF_GAIN) else 1


if __name__ == "__main__":
    sys.exit(main())
