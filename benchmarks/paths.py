"""Time both searches for path shapes, target by target, and measure the heuristic's recall.

Each row is a whole command, which reads the file anew. The tables are printed in Markdown.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.make_versions import ONTO
from benchmarks.timing import HERE, seconds

SEARCHES = "complete", "heuristic"
BANDS = 0.1, 0.3, 0.5, 0.7, 0.9
# The largest class, a large, a middling and a small one, and the most used link.
GENERATED_TARGETS = "C0", "C3", "C30", "C150", "p285"


def search(file, output, *flags):
    """The seconds, those of the processors and the peak of memory as cells, and the result."""
    command = [sys.executable, "-m", "cose_sparql", "paths", file, "-q", "-o", output, *flags]
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)))
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode, taken = status, time.perf_counter() - started
    if status:
        sys.exit("cose paths failed.")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    cells = f"{taken:.1f}", f"{usage.ru_utime + usage.ru_stime:.1f}", f"{megabytes:,.0f}"
    return cells, json.loads(output.read_text(encoding="utf-8"))


def as_set(rules):
    return {json.dumps(rule, sort_keys=True) for rule in rules}


def band_of(rule):
    return max(band for band in BANDS if band <= rule["confidence"])


class Recall:
    """The share of the complete search's rules that the heuristic one finds."""

    def __init__(self):
        self._all, self._found = Counter(), Counter()

    def add(self, complete, heuristic):
        if wrong := as_set(heuristic) - as_set(complete):
            sys.exit(f"The complete search does not have this rule: {min(wrong)}")
        self._all.update(map(band_of, complete))
        self._found.update(map(band_of, heuristic))

    def show(self):
        print("\n| Confidence from |", " | ".join(map(str, BANDS)), "|")
        print("| --- |" + " ---: |" * len(BANDS))
        print("| Rules |", " | ".join(f"{self._all[band]:,}" for band in BANDS), "|")
        shares = (f"{self._found[b] / self._all[b]:.0%}" if self._all[b] else "" for b in BANDS)
        print("| Found by the heuristic |", " | ".join(shares), "|")


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh paths", description=__doc__)
    parser.add_argument("--entities", type=int, default=300_000, help="about 11 triples each")
    parser.add_argument("--file", type=Path, help="in place of the generated graph")
    parser.add_argument("--targets", nargs="+", default=[ONTO + t for t in GENERATED_TARGETS])
    parser.add_argument("--max-length", type=int, default=3)
    parser.add_argument("--no-shexer", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, file, recall = Path(scratch), options.file, Recall()
        if file is None:
            size = "--entities", options.entities, "--versions", 1
            seconds(HERE / "make_versions.py", folder, *size)
            file = folder / "v1.nt"
        print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.")
        if not options.no_shexer:
            taken = seconds(HERE / "run_shexer.py", file, folder / "shexer.ttl")
            print(f"sheXer takes {taken:.1f} s.")
        print("\n| Target | Search | Seconds | CPU seconds | Peak MB | Rules | Branches |")
        print("| --- | --- | ---: | ---: | ---: | ---: | ---: |", flush=True)
        for target in options.targets:
            rules = []
            for name in SEARCHES:
                # Which rules are implied depends on those that were found, so all are compared.
                flags = "--search", name, "--max-length", options.max_length, "--keep-implied"
                cost, found = search(file, folder / "found.json", "--target", target, *flags)
                rules.append(found["rules"])
                branches = sum(len(tree["branches"]) for tree in found["trees"])
                cells = *cost, f"{len(rules[-1]):,}", f"{branches:,}"
                print(f"| {target.removeprefix(ONTO)} | {name} | {' | '.join(cells)} |", flush=True)
            recall.add(*rules)
        recall.show()


if __name__ == "__main__":
    main()
