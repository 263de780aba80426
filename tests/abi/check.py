#!/usr/bin/env python3
"""Hold the C ABI against the committed baseline: symbols, signatures, layouts and constants.

    check.py LIBRARY             fails if a fact of the baseline no longer holds, or one is missing
    check.py LIBRARY --extend    adds new facts to the baseline; it never drops one

Each check also breaks a copy of the header in several ways, and fails unless it notices them all.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BASELINE = ROOT / "tests/abi/baseline.txt"
RISING = {"REEL_ABI_MINOR", "REEL_ABI_VERSION"}
BREAKS = [
    ("#define REEL_FRAME_OC 1", "#define REEL_FRAME_OC 7"),
    ("  uint64_t startup_frames;", "  uint64_t extra;\n  uint64_t startup_frames;"),
    ("  double reach;", "  uint64_t reach;"),
    ("  uint64_t end;", "  uint64_t end;\n  uint64_t extra;"),
    ("typedef int32_t reel_status;", "typedef int64_t reel_status;"),
    ("uint32_t reel_abi_version(void);", "uint32_t reel_abi_version(int flags);"),
    ("const char *reel_version(void);", ""),
]


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def header_facts(header: str) -> set[str]:
    """What a compiler makes of the header. A `reserved` field is no fact: it may get a meaning."""
    source = "".join(path.read_text() for path in (ROOT / "capi/src").rglob("*.rs"))
    growable = set(re.findall(r"growable!\(\s*(\w+)", source))
    facts: set[str] = set()
    numbers = [(f"constant {name}", name) for name in re.findall(r"#define (REEL_\w+) ", header)]
    with tempfile.TemporaryDirectory() as scratch:
        probe = Path(scratch, "probe.c")
        probe.write_text(header)
        tree = json.loads(output("clang", "-fsyntax-only", "-Xclang", "-ast-dump=json", probe))
        for node in tree["inner"]:
            name = node.get("name", "")
            if not name.startswith("reel_"):
                continue
            if node["kind"] != "RecordDecl":
                kind = "function" if node["kind"] == "FunctionDecl" else "typedef"
                facts.add(f"{kind} {name}: {node['type']['qualType']}")
            elif node.get("completeDefinition"):
                if name not in growable:
                    numbers.append((f"sizeof {name}", f"sizeof(struct {name})"))
                for field in node["inner"]:
                    if field["kind"] == "FieldDecl" and not field["name"].startswith("reserved"):
                        label = f"field {name}.{field['name']}: {field['type']['qualType']}, offset"
                        numbers.append((label, f"offsetof(struct {name}, {field['name']})"))
        prints = "".join(
            f'printf("{label} = %.21Lg\\n", (long double)({value}));\n'
            for label, value in numbers
            if value not in RISING
        )
        probe.write_text(f"{header}\n#include <stdio.h>\nint main(void) {{\n{prints}}}\n")
        # Padding would be bytes that an older host leaves unset and a newer library reads.
        output("clang", "-Wpadded", "-Werror", probe, "-o", probe.with_suffix(""))
        return facts | set(output(probe.with_suffix("")).splitlines())


def library_facts(library: str) -> set[str]:
    symbols = output("nm", "--dynamic", "--defined-only", library).splitlines()
    soname = re.findall(r"SONAME\s+(\S+)", output("objdump", "-p", library))
    return {f"symbol {line.split(maxsplit=1)[1]}" for line in symbols} | {f"soname {soname[0]}"}


def main(library: str, extend: bool) -> None:
    header = (ROOT / "include/reelcache.h").read_text()
    declared = header_facts(header)
    facts = declared | library_facts(library)
    baseline = set(BASELINE.read_text().splitlines())
    if broken := baseline - facts:
        sys.exit("The ABI is broken. No longer true:\n  " + "\n  ".join(sorted(broken)))
    if extend:
        BASELINE.write_text("".join(f"{fact}\n" for fact in sorted(facts)))
    elif new := facts - baseline:
        advice = "The ABI has grown. Raise REEL_ABI_MINOR and run `make abi-baseline`:\n  "
        sys.exit(advice + "\n  ".join(sorted(new)))
    for before, after in BREAKS:
        if declared <= header_facts(header.replace(before, after)):
            sys.exit(f"The check missed a deliberate break of {before!r}")
    print(f"abi: {len(facts)} facts hold, and {len(BREAKS)} deliberate breaks were caught")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:] == ["--extend"])
