"""The nginx module across reloads, restarts and kills."""

import os
import shutil
import signal
import zlib
from contextlib import ExitStack
from pathlib import Path

from nginx_case import CAPACITY, FILE_BYTES, MAX_SIZE, ROOM, ModuleCase, segments
from nginx_server import MANAGER, LiveNginx
from servers import PATTERN, wait_for

STATE = "cache/temp/reelcache.state"
SAMPLES = Path(__file__).parent / "samples"
# nginx looks for the files of an earlier run a minute after it starts.
LOADER_S = 60


class State(ModuleCase):
    def test_a_reload_keeps_the_policy_and_applies_new_settings(self) -> None:
        self.configure().run()
        popular = self.watch()
        self.settle()
        reworded = {PATTERN: "/{title}/{rendition}/seg{segment:05}.ts"}
        self.configure(changes=reworded).reload()
        self.assertEqual(self.fetches_for(popular), 0)
        self.nginx.expect({"requests.segment": 4 * ROOM, "files.kept": ROOM, "admitted": ROOM})

        # This pattern gives the same files other titles.
        self.configure(changes={PATTERN: "/vod/{title}/seg{segment}.ts"}).reload()
        self.assertEqual(self.fetches_for(popular), 0)
        self.nginx.expect({"files.kept": ROOM, "admitted": 2 * ROOM})

        self.configure(capacity=CAPACITY // 2).reload()
        self.assertEqual(self.settle()["disk_bytes"], CAPACITY // 2)

    def test_a_full_cache_is_taken_over_and_its_oldest_files_go_first(self) -> None:
        self.nginx.configure(self.origin.port, MAX_SIZE, None).run()
        old = self.watch("old", viewers=1)
        self.configure().reload()
        self.assertEqual(self.settle()["files.unknown"], ROOM)
        self.watch("new", count=10, viewers=1)
        self.assertEqual(self.settle()["disk_bytes"], CAPACITY)
        self.assertEqual(self.fetches_for(old[10:]), 0)
        self.assertEqual(self.settle()["files.kept"], ROOM)

    def test_shadow_mode_can_be_turned_off_and_on(self) -> None:
        self.configure("shadow").run()
        popular = self.watch()
        self.watch("once", viewers=1)
        self.configure().reload()
        self.assertEqual(self.settle()["disk_bytes"], CAPACITY)
        self.configure("shadow").reload()
        self.fetches_for(popular + segments("once", ROOM))
        self.nginx.expect({"files.lingering": 0, "backlog": 0, "disk_bytes": 2 * CAPACITY})

    def test_a_killed_manager_goes_on_from_an_old_state(self) -> None:
        self.nginx.tolerated.append("exited on signal 9")
        self.configure().run()
        self.watch("early", viewers=1)
        self.nginx.reload()
        late = self.watch("late", viewers=10)
        self.settle()
        files = self.nginx.files()
        self.nginx.signal(MANAGER, signal.SIGKILL)
        self.nginx.expect({"restarts": 1})
        self.assertGreater(self.settle()["lost"], 0)
        self.assertEqual(self.nginx.files(), files)
        self.assertLess(self.fetches_for(late), ROOM / 2)

    def test_every_kind_of_restart_ends_in_agreement_with_the_disk(self) -> None:
        def kill(nginx: LiveNginx) -> None:
            assert nginx.process is not None
            children = nginx.children("")
            nginx.process.kill()
            nginx.process.wait()
            for pid in children:
                os.kill(pid, signal.SIGKILL)
            wait_for(lambda: any(map(is_running, children)), False)

        with ExitStack() as stack:
            servers = {}
            # All at once, to wait for the loader only once.
            for case in "stopped", "killed", "missing", "damaged", "emptied":
                self.nginx = servers[case] = stack.enter_context(LiveNginx())
                self.configure().run()
                self.watch(count=ROOM - 10)
                self.nginx.reload()
                self.watch("later", count=10)
                self.settle()
                kill(self.nginx) if case == "killed" else self.nginx.stop()
                state = self.nginx.folder / STATE
                if case == "missing":
                    state.unlink()
                elif case == "damaged":
                    self.nginx.tolerated.append("starting without .*damaged")
                    state.write_bytes(state.read_bytes()[:-100])
                elif case == "emptied":
                    for folder in self.nginx.folder.glob("cache/?"):
                        shutil.rmtree(folder)
                self.nginx.run()
            kept = {"stopped": ROOM, "killed": ROOM - 10, "missing": 0, "damaged": 0, "emptied": 0}
            for case, self.nginx in servers.items():
                with self.subTest(case):
                    files = 0 if case == "emptied" else ROOM
                    self.nginx.expect({"up": 1, "files.kept": kept[case]})
                    wait_for(
                        lambda: self.nginx.counters()["disk_bytes"],
                        files * FILE_BYTES,
                        3 * LOADER_S,
                    )
                    counters = self.settle()
                    self.assertEqual(counters["files.unknown"], files - kept[case])
                    self.assertEqual(counters["state_errors"], case == "damaged")
                    self.assertEqual(self.fetches_for(segments("later", 10)), 0 if files else 10)
                    self.watch("new", count=2 * ROOM)
                    self.assertEqual(self.settle()["disk_bytes"], CAPACITY)
                    # By now it has run long enough to save without being asked.
                    wait_for(lambda: self.nginx.counters()["saves"] > 0, True)

    def test_the_state_of_version_1_still_loads(self) -> None:
        shutil.copy(SAMPLES / "nginx-1.state", self.nginx.folder / "state")
        # The sample's files are not on this disk, which shadow mode does not mind.
        self.configure("shadow state=state", {'"$request_uri $slice_range"': "$request_uri"}).run()
        self.nginx.expect({"files.kept": ROOM, "stored_bytes": CAPACITY, "files.unknown": 0})
        self.fetches_for(segments("popular", ROOM))
        self.nginx.expect({"requests.segment": ROOM, "backlog": 0})
        counters = self.nginx.counters()
        self.assertEqual(counters["policy_hit_bytes.segment"], counters["request_bytes.segment"])
        self.assertEqual((counters["admitted"], counters["state_errors"]), (0, 0))

    def test_a_bad_state_is_refused_with_its_reason(self) -> None:
        good = (SAMPLES / "nginx-1.state").read_bytes()
        last_file = len(good) - 4 - 51

        def changed(offset: int, new: bytes) -> bytes:
            body = good[:offset] + new + good[offset + len(new) : -4]
            return body + zlib.crc32(body).to_bytes(4, "little")

        self.nginx.tolerated.append("starting without")
        self.configure("state=state").run()
        cases = [
            (b"", "not a state file"),
            (b"\xff" * 1000, "not a state file"),
            (good[:25], "damaged"),
            (good[:-1], "damaged"),
            (good + b"\0", "damaged"),
            (good[:-20] + bytes([good[-20] ^ 1]) + good[-19:], "damaged"),
            (changed(16, b"\2"), "later release"),
            (changed(29, b"\xff" * 8), "damaged"),
            (changed(100, b"\xff" * 8), "snapshot"),
            (changed(last_file, good[last_file - 51 :][:16]), "damaged"),
            (changed(last_file + 49, b"\x08"), "damaged"),
            (changed(last_file + 49, b"\x06"), "disagree"),
        ]
        for count, (content, reason) in enumerate(cases, 1):
            with self.subTest(count):
                # A new name each time, since the old manager writes its state as it leaves.
                (self.nginx.folder / f"state{count}").write_bytes(content)
                self.configure(f"state=state{count}").reload()
                self.nginx.expect({"state_errors": count, "up": 1, "stored_bytes": 0})
                self.assertRegex(self.nginx.log(), f'state{count}": .*{reason}')

    def test_a_state_that_cannot_be_written_leaves_the_old_one(self) -> None:
        self.nginx.tolerated.append("cannot write")
        self.configure("state=state").run()
        self.watch(count=10)
        self.nginx.reload()
        saved = (self.nginx.folder / "state").read_bytes()
        self.watch("later", count=10)
        (self.nginx.folder / "state.new").mkdir()
        self.nginx.reload()
        self.assertEqual((self.nginx.folder / "state").read_bytes(), saved)
        counters = self.settle()
        self.assertEqual([counters[name] for name in ("state_errors", "files.unknown")], [1, 10])


def is_running(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
