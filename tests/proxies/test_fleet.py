"""Each fleet recipe keeps a title on one of two Varnish nodes."""

import unittest

from nginx_server import Nginx
from servers import PATTERN, Server, example
from varnish_server import Varnish, module_vcl
from web import Origin, body_of

SIZE = 1000
TITLES = [f"series/{number}" for number in range(40)]


class Fleet(unittest.TestCase):
    def setUp(self) -> None:
        self.origin = self.enterContext(Origin(lambda path: body_of(path, SIZE)))
        self.nodes = [self.enterContext(Varnish()) for _ in range(2)]
        for index, node in enumerate(self.nodes):
            signature = f'sub vcl_deliver {{ set resp.http.Node = "{index}"; }}'
            node.start(module_vcl(self.origin.port, 1 << 20, signature))
        self.ports = {"8081": str(self.nodes[0].port), "8082": str(self.nodes[1].port)}

    def assert_titles_stay_on_one_node(self, front: Server) -> None:
        segments_on_node = [0, 0]
        for title in TITLES:
            urls = [
                PATTERN.format(title=title, rendition=rendition, segment=segment)
                for rendition in ("sd", "hd")
                for segment in range(3)
            ]
            replies = [front.get(url) for url in urls * 2]
            self.assertEqual(
                [reply.body for reply in replies], [body_of(url, SIZE) for url in urls] * 2
            )
            nodes = {int(reply.headers["node"]) for reply in replies}
            self.assertEqual(len(nodes), 1, title)
            segments_on_node[nodes.pop()] += len(urls)
        self.assertEqual(len(self.origin.replies), sum(segments_on_node))
        for node, segments in zip(self.nodes, segments_on_node, strict=True):
            self.assertGreater(segments, 0)
            node.expect(segments=segments, hits=segments)

    def test_with_the_shard_director(self) -> None:
        changes = {f'"{old}"': f'"{new}"' for old, new in self.ports.items()}
        front = self.enterContext(Varnish()).start(example("varnish/fleet.vcl", changes))
        self.assert_titles_stay_on_one_node(front)

    def test_with_the_consistent_hash_of_nginx(self) -> None:
        changes = {f":{old};": f":{new};" for old, new in self.ports.items()}
        self.assert_titles_stay_on_one_node(self.enterContext(Nginx()).start("fleet.conf", changes))
