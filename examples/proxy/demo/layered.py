"""An agent, two proxies, and a viewer who moves from one to the other. SIPp speaks for viewers."""

from collections import Counter
from contextlib import AbstractContextManager
from dataclasses import dataclass
from http.client import HTTPResponse
from pathlib import Path

from . import faults, media
from .harness import PATIENCE_S, Demo, Proxy, run
from .origin import Origin

FPS = 8
SEGMENTS = 8
SPATIAL_LAYERS = [media.Rendition(96, 48, FPS, 40_000), media.Rendition(192, 96, FPS, 100_000)]
# What the layers make together: every other frame, all frames, and then the larger picture.
LADDER = [
    media.Rendition(96, 48, FPS // 2, 25_000),
    media.Rendition(96, 48, FPS, 40_000),
    media.Rendition(192, 96, FPS, 140_000),
]
MOVIES = ("film", "unseen")
LIFETIME_S = 30
# The viewer moves while it receives this segment, of which it has the base layer.
MOVE_SEGMENT = 2


def make(demo: Demo, folder: Path) -> None:
    """A layer's file has its NAL units, each after its place in the segment and its length."""
    stream = media.encode_svc(demo, SPATIAL_LAYERS, 2, SEGMENTS)
    for n, segment in enumerate(media.split_at_key_frames(stream)):
        files = [b""] * len(LADDER)
        temporal_id = 0
        for place, (kind, unit) in enumerate(media.nal_units(segment)):
            if kind == 14:  # The prefix of a base slice.
                temporal_id = unit[unit.index(media.START_CODE) + 6] >> 5
            layer = 2 if kind == 20 else temporal_id if kind in (1, 5, 14) else 0
            files[layer] += place.to_bytes(2) + len(unit).to_bytes(2) + unit
        for layer, content in enumerate(files):
            media.write(folder / str(n) / str(layer), content)
    (folder / "whole.264").write_bytes(stream)


@dataclass(frozen=True)
class Layer:
    segment: int
    number: int
    source: str
    content: bytes


def read_layers(reply: HTTPResponse, count: int = SEGMENTS * len(LADDER) + 1) -> list[Layer]:
    layers: list[Layer] = []
    while len(layers) < count and (line := reply.readline().decode()):
        segment, number, source, size = line.split()
        layers.append(Layer(int(segment), int(number), source, reply.read(int(size))))
    return layers


def merge(layers: list[Layer]) -> bytes:
    """Puts the layers' NAL units back in the order of the stream."""
    units = []
    for layer in layers:
        rest = layer.content
        while rest:
            end = 4 + int.from_bytes(rest[2:4])
            units.append((layer.segment, rest[:2], rest[4:end]))
            rest = rest[end:]
    return b"".join(unit for _, _, unit in sorted(units))


@dataclass
class Caller:
    """A SIP client, played by SIPp."""

    demo: Demo
    name: str
    bandwidth_bps: int = LADDER[-1].bps
    screen: str = "0x0"

    def sipp(self, scenario: str, server: Proxy, *options: object, **keys: object) -> str:
        """Runs one call of a scenario, and gives what it logs."""
        log = self.demo.scratch / "sipp.log"
        log.write_text("")
        loopback = ("-bind_local", "-i", "127.0.0.1", "-ci", "127.0.0.1", "-mi", "127.0.0.1")
        run(
            *("sipp", server.sip, *loopback, "-nostdin", "-m", 1, "-r", 1000, *options),
            *("-sf", Path(__file__).with_name("sipp") / f"{scenario}.xml"),
            *("-max_invite_retrans", 8, "-max_non_invite_retrans", PATIENCE_S // 4),
            *("-default_behaviors", "none", "-trace_logs", "-log_file", log),
            *(word for key in ({"user": self.name} | keys).items() for word in ("-key", *key)),
            cwd=self.demo.scratch,
        )
        return log.read_text().strip()

    def proxy_list(self, agent: Proxy) -> list[str]:
        """The SIP addresses of the proxies, the best first."""
        return [line.partition(" sip:")[2] for line in self.sipp("list", agent).splitlines()]

    def invite(self, proxy: Proxy, movie: str = "film", resume: str = "0;0", old: int = 0) -> str:
        """Asks for a movie, and gives the path to play."""
        device = {"bandwidth": self.bandwidth_bps, "screen": self.screen}
        call = ("-s", movie, "-cid_str", self.name)
        url = self.sipp("invite", proxy, *call, **device, resume=resume, old_proxy=old)
        return url.removeprefix(f"http://{proxy.http}")

    def watch(
        self, proxy: Proxy, movie: str = "film", resume: str = "0;0", old: int = 0
    ) -> list[Layer]:
        with proxy.open(self.invite(proxy, movie, resume, old)) as reply:
            proxy.step(0)
            proxy.step(SEGMENTS)
            return read_layers(reply)


def frames(layers: list[Layer]) -> list[int]:
    return media.play_h264(merge(layers))


def warms_the_caches(demo: Demo, first: Proxy, second: Proxy) -> None:
    """Leaves two layers of the film in the first proxy, and one in the second."""
    # The published policy stores a segment at its second request.
    for n in range(2):
        small = Caller(demo, f"small-screen-{n}", screen=LADDER[1].size).watch(first)
        slow = Caller(demo, f"slow-link-{n}", LADDER[0].bps).watch(second)
    every_frame = list(range(SEGMENTS * FPS))
    demo.equal("A slow link gets one layer of each segment", SEGMENTS, len(slow))
    demo.holds("ffmpeg decodes every other frame from them", frames(slow) == every_frame[::2])
    demo.equal("A small screen gets two", 2 * SEGMENTS, len(small))
    demo.holds("ffmpeg decodes every frame from them", frames(small) == every_frame)


def hands_off(demo: Demo, agent: Proxy, first: Proxy, second: Proxy, origin: Origin) -> None:
    """`origin` is the second proxy's."""
    viewer = Caller(demo, "traveller", screen=f"{LADDER[-1].height}x{LADDER[-1].width}")
    viewer.sipp("register", agent, news="Round-Trips: 1=0.005;2=0.040")
    listed = viewer.proxy_list(agent)
    demo.holds("REGISTER: the list has the nearer proxy first", listed == [first.sip, second.sip])
    with first.open(viewer.invite(first)) as reply:
        first.step(MOVE_SEGMENT + 0.5)
        layers = read_layers(reply, MOVE_SEGMENT * len(LADDER) + 1)
        viewer.sipp("bye", first, "-cid_str", viewer.name)
    viewer.sipp("update", agent, news="Round-Trips: 1=0.040;2=0.005")
    listed = viewer.proxy_list(agent)
    demo.holds("UPDATE after a move: the other is first", listed == [second.sip, first.sip])

    origin.take_counts()
    moved = viewer.watch(second, resume=f"{MOVE_SEGMENT};1", old=1)
    layers += moved
    wanted = [(segment, number) for segment in range(SEGMENTS) for number in range(len(LADDER))]
    is_exact = [(layer.segment, layer.number) for layer in layers] == wanted
    demo.holds("A portrait screen gets every layer, once and in order", is_exact)
    demo.holds(
        "Merged, they are the original stream", merge(layers) == origin.files["/film/whole.264"]
    )

    # The first proxy has the middle layer throughout. It has the top layer as far as the viewer
    # had come, and of one segment more, which it had prefetched.
    rest = range(MOVE_SEGMENT, SEGMENTS)
    forwarded = [f"/film/{n}/1" for n in rest] + [f"/film/{n}/2" for n in rest[:2]]
    sent = origin.take_counts()
    sources = Counter(layer.source for layer in moved)
    demo.equal("Layers from the second proxy's cache", len(rest) - 1, sources["cache"])
    demo.equal(
        "Layers forwarded by the first, a prefetched one too", len(forwarded), sources["peer"]
    )
    forwarded_bytes = sum(len(origin.files[path]) for path in forwarded)
    demo.equal("Bytes forwarded", forwarded_bytes, first.status()["forwarded_bytes"])
    demo.equal("Origin bytes for forwarded layers", 0, sum(sent[path] for path in forwarded))
    demo.equal(
        "Origin bytes", sum(len(origin.files[f"/film/{n}/2"]) for n in rest[2:]), sent.total()
    )
    faults.nothing_is_left(demo, first, "the viewer who moved")


def weighs_load(demo: Demo, agent: Proxy) -> None:
    """SIPp plays a third proxy, which is the nearest and grows busy."""
    viewer, third = Caller(demo, "chooser"), Caller(demo, "3")
    viewer.sipp("register", agent, news="Round-Trips: 1=0.010;2=0.020;3=0.005")
    orders = []
    for scenario, load in (("register", 0), ("update", 0.9), ("update", 1)):
        third.sipp(scenario, agent, news=f"Load: {load}")
        orders.append("".join(line[0] for line in viewer.sipp("list", agent).splitlines()))
    demo.equal("The list, as proxy 3 is idle, busy and then full", "312 123 12", " ".join(orders))


def survives_faults(demo: Demo, agent: Proxy, proxy: Proxy, origin: Origin) -> None:
    faults.origin_dies(demo, proxy, origin, Caller(demo, "unlucky").invite(proxy, "unseen"))
    reply = proxy.open(Caller(demo, "impatient").invite(proxy))
    demo.some("Bytes pinned for a viewer's next segment", proxy.step(0.5)["pinned_bytes"])
    faults.hang_up(reply)
    faults.nothing_is_left(demo, proxy, "a viewer who hangs up")
    faults.malformed_http(demo, proxy)

    sip, film, agency = faults.sip_message, "INVITE sip:film@127.0.0.1", "sip:127.0.0.1"
    to_proxy = [
        (sip(film), 400),
        (sip(film, "Bandwidth: 1"), 488),
        (sip(film, "Bandwidth: 1e6", "Resume: 99;0"), 400),
        (sip(film, "Bandwidth: 1e6", "Screen: wide"), 400),
        (sip("INVITE sip:none@127.0.0.1", "Bandwidth: 1e6"), 404),
        (sip("BYE sip:127.0.0.1"), 481),
    ]
    to_agent = [
        (sip(f"REGISTER {agency}", "Load: nan", user="4"), 400),
        (sip(f"REGISTER {agency}", "Load: 0", user="4"), 400),
        (sip(f"REGISTER {agency}", "Round-Trips: 1=-1"), 400),
        (sip(f"UPDATE {agency}", "Load: 0", user="4"), 404),
        (sip(f"OPTIONS {agency}"), 403),
        (sip(f"INFO {agency}"), 501),
    ]
    faults.malformed_sip(demo, proxy, "a proxy", to_proxy)
    faults.malformed_sip(demo, agent, "the agent", to_agent)
    faults.nothing_is_left(demo, proxy, "malformed requests")


def outlives_a_peer(demo: Demo, agent: Proxy, first: Proxy, second: Proxy) -> None:
    first.kill()
    viewer = Caller(demo, "stranded")
    layers = viewer.watch(second, "unseen", old=1)
    demo.equal("The old proxy dies: layers that still arrive", SEGMENTS * len(LADDER), len(layers))
    agent.clock_s += LIFETIME_S + 1
    agent.wait("the living proxy to register again", lambda now: now["proxies"] == 1)
    viewer.sipp("register", agent, news="Round-Trips: 1=0.005;2=0.040")
    listed = viewer.proxy_list(agent)
    demo.holds("The agent drops it, and lists the other", listed == [second.sip])


def show(demo: Demo) -> None:
    video = media.made_once(demo, make)
    files = {f"/{movie}{path}": body for movie in MOVIES for path, body in video.items()}

    def start(number: int, origin: Origin, *peers: str) -> AbstractContextManager[Proxy]:
        return demo.start(
            "layered",
            origin=origin.address,
            rendition=LADDER,
            segment_s=1,
            movie=[f"{movie},{SEGMENTS}" for movie in MOVIES],
            cache_bytes=10**6,
            policy="published",
            sip="127.0.0.1:0",
            agent=agent.sip,
            number=number,
            peer=list(peers),
            update_s=0.2,
        )

    # Each proxy has an origin of its own, so that their traffic is counted apart.
    with (
        Origin(files) as first_origin,
        Origin(files) as second_origin,
        demo.start("agent", sip="127.0.0.1:0", lifetime_s=LIFETIME_S) as agent,
        start(1, first_origin) as first,
        start(2, second_origin, f"1,{first.http}") as second,
    ):
        agent.wait("both proxies to register", lambda now: now["proxies"] == 2)
        warms_the_caches(demo, first, second)
        hands_off(demo, agent, first, second, second_origin)
        weighs_load(demo, agent)
        survives_faults(demo, agent, second, second_origin)
        outlives_a_peer(demo, agent, first, second)
