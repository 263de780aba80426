"""Stock Varnish against Varnish with the module: bytes at the origin, and the rate of pure hits."""

import argparse
import re
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from servers import Varnish, module_vcl, run, stock_vcl
from traces import Trace, simulate
from web import LOOPBACK, Origin

SHRINK = 100
STORAGE_BYTES = 100_000_000
# The rest is for headers, which weigh more beside segments as small as these.
CAPACITY_SHARE = 0.96
LEAST_GAP_CLOSED = 0.7
LEAST_HIT_RATE = 0.9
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


def vcl(origin: Origin, with_module: bool) -> str:
    if with_module:
        return module_vcl(origin.port, int(STORAGE_BYTES * CAPACITY_SHARE), extra="")
    return stock_vcl(origin.port)


def origin_bytes(trace: Trace, with_module: bool) -> int:
    with Origin(trace.content) as origin, Varnish() as varnish:
        varnish.start(vcl(origin, with_module), STORAGE_BYTES)
        # In so fast a replay, the default of 2 s would turn Varnish's LRU into nearly a FIFO.
        varnish.admin("param.set", "lru_interval", "0")
        trace.replay(varnish.port)
        return sum(size for _, _, size in origin.replies)


def compare_origin_bytes(folder: Path, requests: int, workload: str) -> bool:
    trace = Trace(folder, requests, SHRINK, workload)
    simulated = simulate(trace.path, STORAGE_BYTES, "lru,playhead")
    lru, playhead = (simulated[policy]["origin_bytes"] for policy in ("lru", "playhead"))
    with ProcessPoolExecutor(2) as pool:
        stock, module = pool.map(origin_bytes, [trace, trace], [False, True])
    total = sum(trace.sizes[url] for url in trace.urls)
    print(f"{requests:,} synthetic requests ({workload}), segments at 1/{SHRINK} of their size,")
    print(f"{STORAGE_BYTES / 1e6:.0f} MB of storage")
    for name, sent in [
        ("simulate: lru", lru),
        ("simulate: playhead", playhead),
        ("stock Varnish", stock),
        ("Varnish with the module", module),
    ]:
        print(f"  {name:24} {sent / 1e6:7.1f} MB from the origin, {1 - sent / total:.1%} byte hits")
    return judge(
        "of the simulated gap closed", (stock - module) / (lru - playhead), LEAST_GAP_CLOSED
    )


def hit_rate(varnish: Varnish, folder: Path) -> float:
    options = ["-t1", "-c16", "-d1s", "-s", "urls.lua", f"http://{LOOPBACK}:{varnish.port}"]
    report = run("wrk", *options, "--", "urls.txt", cwd=folder)
    rate = re.search(r"Requests/sec: +([0-9.]+)", report)
    if rate is None or "Non-2xx" in report or "Socket errors" in report:
        raise RuntimeError(report)
    return float(rate[1])


def compare_hit_rates(folder: Path, rounds: int) -> bool:
    # Bodies of about 2 kB, so that sending them hides little of the module's cost.
    trace = Trace(folder, 10_000, 10 * SHRINK)
    (folder / "urls.txt").write_text("\n".join(trace.urls))
    (folder / "urls.lua").write_text(WRK_SCRIPT)
    with Origin(trace.content) as origin, Varnish() as stock, Varnish() as module:
        for varnish in stock, module:
            trace.replay(varnish.start(vcl(origin, varnish is module), STORAGE_BYTES).port)
        origin.replies.clear()
        # In turns, so that a change in the machine's load reaches both.
        rates = [(hit_rate(stock, folder), hit_rate(module, folder)) for _ in range(rounds)]
        if origin.replies or module.counters()["hits"] < sum(rate for _, rate in rates) / 2:
            raise RuntimeError("the requests were not all hits that the policy saw")
    print(f"Pure hits, median of {rounds} turns")
    for index, name in enumerate(["stock Varnish", "Varnish with the module"]):
        print(f"  {name:24} {statistics.median(pair[index] for pair in rates):7,.0f} requests/s")
    ratio = statistics.median(with_module / without for without, with_module in rates)
    return judge("of stock Varnish's rate", ratio, LEAST_HIT_RATE)


def judge(what: str, share: float, least: float) -> bool:
    print(f"  {share:.1%} {what} (the target is {least:.0%}{'' if share >= least else ': MISSED'})")
    return share >= least


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workload", default="players")
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=15)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        closes_gap = compare_origin_bytes(Path(folder), args.requests, args.workload)
        keeps_rate = compare_hit_rates(Path(folder), args.rounds)
    return 0 if closes_gap and keeps_rate else 1


if __name__ == "__main__":
    sys.exit(main())
