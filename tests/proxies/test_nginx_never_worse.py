"""The tests that every proxy's module must pass, in nginx."""

import unittest

import never_worse
from nginx_server import LiveNginx


class NginxNeverWorse(never_worse.NeverWorse, unittest.TestCase):
    host = LiveNginx
