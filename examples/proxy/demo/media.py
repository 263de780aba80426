"""Synthetic video in which every frame shows its own number, so that its order can be checked."""

import hashlib
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .harness import Demo, run

FFMPEG = ("ffmpeg", "-v", "error", "-nostdin", "-filter_threads", "1", "-threads", "1")
X264 = ("-c:v", "libx264", "-threads", "1", "-pix_fmt", "yuv420p")
BITS = 12
START_CODE = b"\0\0\1"


@dataclass(frozen=True)
class Rendition:
    width: int
    height: int
    fps: int
    bps: int

    def __str__(self) -> str:
        """As the proxy's --rendition takes it."""
        return f"{self.width},{self.height},{self.fps},{self.bps}"

    @property
    def size(self) -> str:
        return f"{self.width}x{self.height}"


def numbered(rendition: Rendition, seconds: int, effect: str = "null") -> tuple[str, ...]:
    """ffmpeg's flags for a test picture whose top quarter is the frame's number in binary."""
    bars = "".join(
        f",drawbox=x={bit}*iw/{BITS}:w=iw/{BITS}:h=ih/4:c=white:t=fill"
        f":enable='mod(floor(n/{2**bit}),2)'"
        for bit in range(BITS)
    )
    source = f"testsrc2=s={rendition.size}:r={rendition.fps}:d={seconds},{effect}"
    return "-f", "lavfi", "-i", f"{source},drawbox=h=ih/4:c=black:t=fill{bars}"


def play(*source: object, stdin: bytes = b"") -> list[int]:
    """The number of each frame that ffmpeg decodes. An error in decoding fails the demo."""
    bars = f"crop=iw:ih/6:0:0,scale={BITS}:1:flags=area,format=gray"
    output = ("-vf", bars, "-fps_mode", "passthrough", "-f", "rawvideo", "-")
    pixels = run(*FFMPEG, "-xerror", *source, *output, stdin=stdin)
    return [
        sum((level > 127) << bit for bit, level in enumerate(pixels[start : start + BITS]))
        for start in range(0, len(pixels), BITS)
    ]


def play_h264(stream: bytes) -> list[int]:
    return play("-f", "h264", "-i", "-", stdin=stream)


def nal_units(stream: bytes) -> list[tuple[int, bytes]]:
    """The type and the bytes, start code included, of each unit of an Annex B stream."""
    codes = list(re.finditer(b"\0?" + START_CODE, stream))
    ends = [code.start() for code in codes[1:]] + [len(stream)]
    return [
        (stream[code.end()] & 31, stream[code.start() : end])
        for code, end in zip(codes, ends, strict=True)
    ]


def split_at_key_frames(stream: bytes) -> list[bytes]:
    """Both encoders repeat the sequence parameter set, type 7, before each key frame."""
    segments: list[bytes] = []
    for kind, unit in nal_units(stream):
        if kind == 7:
            segments.append(b"")
        segments[-1] += unit
    return segments


def encode_svc(
    demo: Demo, spatial: list[Rendition], temporal_layers: int, seconds: int, effect: str = "null"
) -> bytes:
    """An H.264 SVC stream with a key frame every second."""
    raw = ("-pix_fmt", "yuv420p", "-f", "rawvideo", "-")
    pictures = run(*FFMPEG, *numbered(spatial[-1], seconds, effect), *raw)
    layers = [word for layer in spatial for word in ("--rendition", layer)]
    settings = ("--temporal-layers", temporal_layers, "--key-every", spatial[-1].fps)
    return run(demo.encode_svc, *layers, *settings, stdin=pictures)


def made_once(demo: Demo, make: Callable[[Demo, Path], None]) -> dict[str, bytes]:
    """The files that `make` puts in a folder, by URL path. They are kept until the code changes."""
    recipe = Path(make.__code__.co_filename)
    sources = (recipe, Path(__file__), demo.encode_svc)
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
    folder, stamp = demo.media / recipe.stem, demo.media / f"{recipe.stem}.made"
    if not (folder.is_dir() and stamp.is_file() and stamp.read_text() == digest):
        stamp.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        make(demo, folder)
        stamp.write_text(digest)
    files = (path for path in folder.rglob("*") if path.is_file())
    return {f"/{path.relative_to(folder)}": path.read_bytes() for path in files}


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
