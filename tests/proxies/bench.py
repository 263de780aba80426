"""A stock proxy against one with the module: bytes at the origin, and the rate of pure hits."""

import argparse
import re
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from bench_overlap import compare_overlapping
from nginx_server import LiveNginx
from servers import Host, run
from traces import Trace, simulate
from varnish_server import Varnish
from web import LOOPBACK, Origin

SHRINK = 100
STORAGE_BYTES = 100_000_000
LEAST_HIT_RATE = 0.95
# Each proxy, and the share of the simulated saving that it must deliver.
HOSTS: dict[str, tuple[type[Host], float]] = {"varnish": (Varnish, 0.95), "nginx": (LiveNginx, 0.9)}
# Has wrk go through the URLs in a file, in order.
WRK_SCRIPT = """
local requests, last = {}, 0
function init(args)
  for url in io.lines(args[1]) do requests[#requests + 1] = wrk.format("GET", url, {Host = "video"}) end
end
function request()
  last = last % #requests + 1
  return requests[last]
end
"""


def origin_bytes(host: type[Host], trace: Trace, with_module: bool) -> int:
    with Origin(trace.content) as origin, host() as proxy:
        proxy.serve(origin.port, STORAGE_BYTES, with_module)
        trace.replay(proxy.port, proxy.catch_up)
        return origin.sent_bytes()


def compare_origin_bytes(host: type[Host], trace: Trace, least_saving: float) -> bool:
    simulated = simulate(trace.path, STORAGE_BYTES, "lru,playhead")
    lru, playhead = (simulated[policy]["origin_bytes"] for policy in ("lru", "playhead"))
    with ProcessPoolExecutor(2) as pool:
        stock, module = pool.map(origin_bytes, [host, host], [trace, trace], [False, True])
    total = sum(trace.sizes[url] for url in trace.urls)
    print(f"{len(trace.urls):,} synthetic requests, segments at 1/{SHRINK} of their size,")
    print(f"{STORAGE_BYTES / 1e6:.0f} MB of storage")
    for name, sent in [
        ("simulate: lru", lru),
        ("simulate: playhead", playhead),
        ("stock", stock),
        ("with the module", module),
    ]:
        print(f"  {name:24} {sent / 1e6:7.1f} MB from the origin, {1 - sent / total:.1%} byte hits")
    return judge("of the simulated saving", (stock - module) / (lru - playhead), least_saving)


def hit_rate(proxy: Host, folder: Path) -> float:
    options = ["-t1", "-c16", "-d1s", "-s", "urls.lua", f"http://{LOOPBACK}:{proxy.port}"]
    report = run("wrk", *options, "--", "urls.txt", cwd=folder)
    rate = re.search(r"Requests/sec: +([0-9.]+)", report)
    if rate is None or "Non-2xx" in report or "Socket errors" in report:
        raise RuntimeError(report)
    return float(rate[1])


def compare_hit_rates(host: type[Host], folder: Path, rounds: int) -> bool:
    # Bodies of about 2 kB, so that sending them hides little of the module's cost.
    trace = Trace(folder, 10_000, 10 * SHRINK)
    (folder / "urls.txt").write_text("\n".join(trace.urls))
    (folder / "urls.lua").write_text(WRK_SCRIPT)
    with Origin(trace.content) as origin, host() as stock, host() as module:
        for proxy in stock, module:
            trace.replay(proxy.serve(origin.port, STORAGE_BYTES, proxy is module).port)
        origin.replies.clear()
        # In turns, so that a change in the machine's load reaches both.
        rates = [(hit_rate(stock, folder), hit_rate(module, folder)) for _ in range(rounds)]
        if origin.replies or module.requests_seen() < sum(rate for _, rate in rates) / 2:
            raise RuntimeError("the requests were not all hits that the policy saw")
    print(f"Pure hits, median of {rounds} turns")
    for index, name in enumerate(["stock", "with the module"]):
        print(f"  {name:24} {statistics.median(pair[index] for pair in rates):7,.0f} requests/s")
    ratio = statistics.median(with_module / without for without, with_module in rates)
    return judge("of the stock rate", ratio, LEAST_HIT_RATE)


def judge(what: str, share: float, least: float) -> bool:
    print(f"  {share:.1%} {what} (the target is {least:.0%}{'' if share >= least else ': MISSED'})")
    return share >= least


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workload", default="players")
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--host", choices=HOSTS, action="append", help="the default is all")
    parser.add_argument("--only", choices=["saving", "overlap", "hits"])
    args = parser.parse_args()
    met = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for host, least_saving in (HOSTS[name] for name in args.host or HOSTS):
            print(f"== {host.__name__}")
            if args.only in (None, "saving"):
                trace = Trace(folder, args.requests, SHRINK, args.workload)
                met.append(compare_origin_bytes(host, trace, least_saving))
            if args.only in (None, "overlap"):
                met.append(compare_overlapping(host, folder))
            if args.only in (None, "hits"):
                met.append(compare_hit_rates(host, folder, args.rounds))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
