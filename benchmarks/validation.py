"""Time `cose validate` beside pySHACL: the latest nomisma against the shapes of the one before."""

import argparse
import gzip
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import rdflib
from rdflib.namespace import SH

import cose_sparql as api
from benchmarks.timing import seconds
from tests.support import servers
from tests.support.validation import by_pyshacl


def told_apart(results):
    """Blank nodes have other labels in each parser, so they count as one."""
    return {("_" if focus.startswith("_:") else focus, *rest) for focus, *rest in results}


def with_pyshacl(dump, shapes):
    started = time.perf_counter()
    rdflib.NORMALIZE_LITERALS = False
    graph = rdflib.Graph().parse(dump, format="nt")
    loaded = time.perf_counter()
    report = by_pyshacl(graph, rdflib.Graph().parse(shapes))
    taken = time.perf_counter() - started
    parts = SH.focusNode, SH.resultPath, SH.sourceConstraintComponent
    results = [
        [node.n3().strip("<>") for node in (report.value(result, part) for part in parts)]
        for result in report.objects(None, SH.result)
    ]
    return taken, loaded - started, results


def with_cose(folder, source, repeats):
    report = folder / "report.json"
    command = "-m", "cose_sparql", "validate", *source, "--shapes", folder / "shapes.ttl"
    times = [seconds(*command, "-o", report, codes=(0, 1)) for _ in range(repeats)]
    found = json.loads(report.read_text(encoding="utf-8"))["violations"]
    return statistics.median(times), [[v["focus"], v["path"], v["component"]] for v in found]


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh validation", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the directory with nomisma/")
    parser.add_argument("--servers", nargs="*", choices=servers.ENGINES, default=["virtuoso"])
    parser.add_argument("--repeats", type=int, default=3, help="of cose; the median counts")
    options = parser.parse_args()
    releases = sorted((options.data / "nomisma").glob("v*.nt.gz"))
    if len(releases) < 2:
        sys.exit(f"{options.data / 'nomisma'} does not have two releases.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        dump, shapes = folder / "new.nt", folder / "shapes.ttl"
        dump.write_bytes(gzip.decompress(releases[-1].read_bytes()))
        api.extract(releases[-2], output=shapes)
        rows = {"cose, on the file": with_cose(folder, [dump], options.repeats)}
        for engine in options.servers:
            with servers.launch(engine, folder / engine) as server:
                # A server may rewrite datatypes, so it gets the shapes of its own copy.
                api.extract(server.url, graphs=server.load(releases[-2]), output=shapes)
                source = server.url, "--graph", server.load(dump)
                rows[f"cose, on {engine}"] = with_cose(folder, source, options.repeats)
        api.extract(releases[-2], output=shapes)
        baseline, loading, expected = with_pyshacl(dump, shapes)
    print("| Validator | Seconds | × pySHACL | Results |\n| --- | ---: | ---: | ---: |")
    print(f"| pySHACL ({loading:.0f} s to load) | {baseline:.1f} | | {len(expected):,} |")
    for name, (taken, found) in rows.items():
        print(f"| {name} | {taken:.1f} | {baseline / taken:.0f} | {len(found):,} |")
    ours, theirs = told_apart(rows["cose, on the file"][1]), told_apart(expected)
    for who, extra in (("cose", ours - theirs), ("pySHACL", theirs - ours)):
        print(f"\nOn the file, only {who} has {len(extra):,}.", *sorted(extra)[:5], sep="\n")


if __name__ == "__main__":
    main()
