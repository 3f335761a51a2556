#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Puts small faults into C sources, one at a time, and lists those that no quick test catches.

It works on a copy of the tree in build/mutate, so the sources are never changed.
"""
import argparse
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator

ROOT = Path(__file__).resolve().parent.parent
TREE = ROOT / "build/mutate"
BUILD = TREE / "build"
# A test that takes this many times as long as it does with no fault is taken to hang.
HANG_FACTOR = 5

# Each is a pattern, and what it becomes. They rely on the spaces that clang-format puts in.
FAULTS = [
    (r" == ", " != "), (r" != ", " == "),
    (r" < ", " >= "), (r" > ", " <= "), (r" <= ", " > "), (r" >= ", " < "),
    (r" < ", " <= "), (r" > ", " >= "), (r" <= ", " < "), (r" >= ", " > "),
    (r" && ", " || "), (r" \|\| ", " && "),
    (r" \+ ", " - "), (r" - ", " + "), (r" \+= ", " -= "), (r" -= ", " += "),
    (r" [-+] 1\b", ""), (r"!(?=[\w(])", ""),
    (r"\bmin64\b", "max64"), (r"\bmax64\b", "min64"), (r"\bMIN\b", "MAX"), (r"\bMAX\b", "MIN"),
    (r"\btrue\b", "false"), (r"\bfalse\b", "true"), (r"\bTRUE\b", "FALSE"), (r"\bFALSE\b", "TRUE"),
    # A whole statement: a call, or an assignment to a member.
    (r"(?m)(?<=    )(?:\w+\([^;\n]*\)|\w+(?:->|\.)[\w.>-]+ [-+|&]?= [^;\n]*);$", ";"),
]
# Comments, strings, the preprocessor's lines, and calls that only write to a log.
NOT_CODE = re.compile(r'/\*.*?\*/|"(?:\\.|[^"\\])*"|^#(?:\\\n|[^\n])*'
                      r'|\b(?:RECEIVER_LOG|GST_(?:LOG|DEBUG|INFO)\w*)\(.*?\);$', re.S | re.M)


@dataclass(frozen=True)
class Mutant:
    path: Path  # from the root
    start: int
    end: int
    replacement: str

    def apply(self, text: str) -> str:
        return text[:self.start] + self.replacement + text[self.end:]

    def describe(self, text: str) -> str:
        line = text.count("\n", 0, self.start)
        before, after = (t.split("\n")[line].strip() for t in (text, self.apply(text)))
        return f"{self.path}:{line + 1}\n    - {before}\n    + {after}"


def mutants_of(path: Path) -> Iterator[Mutant]:
    code = NOT_CODE.sub(lambda found: "@" * len(found[0]), (ROOT / path).read_text())
    for pattern, replacement in FAULTS:
        for found in re.finditer(pattern, code):
            yield Mutant(path, found.start(), found.end(), replacement)


def list_sources(paths: list[Path]) -> list[Path]:
    sources: set[Path] = set()
    for given in paths:
        path = given.resolve()
        found = [p for p in [path, *path.rglob("*")] if p.is_file() and p.suffix in (".c", ".h")]
        if not found or not path.is_relative_to(ROOT):
            sys.exit(f"mutate: {given} is not a C source of this project, or a folder that has one")
        sources.update(p.relative_to(ROOT) for p in found)
    return sorted(sources)


def copy_tree() -> None:
    listed = subprocess.check_output(
        ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"],
        cwd=ROOT, text=True)
    for name in listed.split("\0"):
        source, copy = ROOT / name, TREE / name
        if source.is_file() and not (copy.exists() and copy.read_bytes() == source.read_bytes()):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, copy)


def make(targets: list[str]) -> bool:
    return subprocess.run(["ninja", "-C", BUILD, *targets], capture_output=True).returncode == 0


class Test:
    def __init__(self, description: dict[str, Any]) -> None:
        self.command: list[str] = description["cmd"]
        self.env = os.environ | description["env"]
        self.name = os.path.relpath(BUILD / self.command[-1], BUILD)
        self.seconds = float(description["timeout"])
        self.catches: Counter[Path] = Counter()

    def start(self) -> None:
        self.process = subprocess.Popen(self.command, cwd=BUILD, env=self.env,
                                        start_new_session=True,
                                        stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.began = time.monotonic()

    def stop(self) -> None:
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def poll(self) -> int | None:
        """Its status, or None while it runs. One that hangs is stopped."""
        if time.monotonic() - self.began > HANG_FACTOR * self.seconds + 5:
            self.stop()
        return self.process.poll()

    def promise(self, path: Path) -> float:
        """How likely it is to catch a fault in this file, for the time that it takes."""
        nearby = sum(n for other, n in self.catches.items() if other.parent == path.parent)
        return (10 * self.catches[path] + 3 * nearby + 1) / (self.seconds + 1)


def run_side_by_side(tests: list[Test]) -> Iterator[tuple[Test, bool]]:
    """Builds and runs them. Yields each as it ends, with whether it passed."""
    waiting = list(reversed(tests))
    running: list[Test] = []
    try:
        while waiting or running:
            if waiting and len(running) < (os.cpu_count() or 1):
                if not make([waiting[-1].name]):
                    sys.exit(f"mutate: {waiting[-1].name} does not build")
                waiting[-1].start()
                running.append(waiting.pop())
            else:
                time.sleep(0.02)
            for test in [t for t in running if t.poll() is not None]:
                running.remove(test)
                yield test, test.poll() == 0
    finally:
        for test in running:
            test.stop()


def prepare_tests(suites: list[str]) -> list[Test]:
    copy_tree()
    if not (BUILD / "build.ninja").exists():
        subprocess.run(["meson", "setup", "-Ddebug=false", "-Dtests=enabled", BUILD, TREE],
                       stdout=subprocess.DEVNULL, check=True)
    if not make(["meson-test-prereq"]):
        sys.exit("mutate: the sources do not build as they are")
    listed = json.loads(subprocess.check_output(["meson", "introspect", "--tests", BUILD]))
    tests = []
    for description in listed:
        own = {name.partition(":")[2] for name in description["suite"]}
        if own & set(suites) and not own & {"long", "live"}:
            tests.append(Test(description))
    for test, passed in run_side_by_side(tests):
        if not passed:
            sys.exit(f"mutate: {test.name} fails with no fault put in")
        test.seconds = time.monotonic() - test.began
    return tests


def find_catcher(path: Path, tests: list[Test]) -> Test | None:
    # The library's tests do not link the elements.
    able = [t for t in tests if path.parts[0] == "lib" or not t.name.startswith("tests/lib/")]
    for test, passed in run_side_by_side(sorted(able, key=lambda t: -t.promise(path))):
        if not passed:
            test.catches[path] += 1
            return test
    return None


def objects_digest() -> int:
    return hash(tuple(p.read_bytes() for p in sorted(BUILD.glob("[lget]*/**/*.c.o"))
                      if not p.is_relative_to(BUILD / "tests")))


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run mutate", description=__doc__)
    parser.add_argument("paths", metavar="PATH", type=Path, nargs="+", help="a source or a folder")
    parser.add_argument("--count", type=int, default=20, help="how many faults (20)")
    parser.add_argument("--seed", type=int, default=1, help="which faults (1)")
    parser.add_argument("--suite", action="append", choices=["lib", "elements", "gateway"],
                        help="only this suite's tests; may be repeated")
    options = parser.parse_args()
    if options.count < 1:
        parser.error("--count must be at least 1")

    mutants = [m for path in list_sources(options.paths) for m in mutants_of(path)]
    random.Random(options.seed).shuffle(mutants)
    tests = prepare_tests(options.suite or ["lib", "elements", "gateway"])
    unchanged = objects_digest()
    tried = caught = 0
    for mutant in mutants:
        if tried == options.count:
            break
        text = (TREE / mutant.path).read_text()
        (TREE / mutant.path).write_text(mutant.apply(text))
        # One that does not compile, or compiles to the same, is no fault.
        if make(["product"]) and objects_digest() != unchanged:
            catcher = find_catcher(mutant.path, tests)
            tried += 1
            caught += catcher is not None
            if not catcher:
                print("Not caught:", mutant.describe(text), flush=True)
            print(f"{tried} of {options.count}: {mutant.path}:", catcher.name if catcher else "-",
                  file=sys.stderr)
        (TREE / mutant.path).write_text(text)
    print(f"{caught} of {tried} caught")
    return 0


if __name__ == "__main__":
    sys.exit(main())
