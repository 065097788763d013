"""From a changed CSV file to an updated triplestore and shapes: by a feed, and by rebuilding.

Each time is that of whole commands. The two ways must end with the same counts.
"""

import argparse
import contextlib
import csv
import gzip
import os
import platform
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cose_sparql as api
from benchmarks.timing import seconds
from tests.support import servers

EX = "http://example.org/"
COLUMNS = {
    "name": "",
    "street": "",
    "town": "",
    "operator": "",
    "opened": "; rr:datatype xsd:date",
    "capacity": "; rr:datatype xsd:integer",
    "available": "; rr:datatype xsd:integer",
    "note": '; rr:language "en"',
}
RULES = ",\n".join(
    f'[ rr:predicate :{name} ; rr:objectMap [ rml:reference "{name}" {more} ] ]'
    for name, more in COLUMNS.items()
)
MAPPING = f"""
@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix rml: <http://semweb.mmlab.be/ns/rml#> .
@prefix ql: <http://semweb.mmlab.be/ns/ql#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix : <{EX}> .
:stations a rr:TriplesMap ;
  rml:logicalSource [ rml:source "stations.csv" ; rml:referenceFormulation ql:CSV ] ;
  rr:subjectMap [ rr:template "{EX}station/{{id}}" ; rr:class :Station ] ;
  rr:predicateObjectMap {RULES},
    [ rr:predicate :near ; rr:objectMap [ rr:template "{EX}station/{{near}}" ] ] .
"""
MORPH_KGC = """
[CONFIGURATION]
output_file=graph.nt
logging_level=ERROR
[stations]
mappings=mapping.ttl
"""


class Stations:
    def __init__(self, size):
        self._chance, self._size = random.Random(1), size
        self._rows = {n: self._row(n) for n in range(size)}

    def _row(self, number):
        draw = self._chance.randrange
        places = f"{draw(200)} Street {draw(5000)}", f"Town {draw(500)}", f"Operator {draw(20)}"
        opened = f"{draw(1990, 2025)}-{draw(1, 13):02}-{draw(1, 29):02}"
        note = f"Entrance {draw(10**6)}" * (draw(10) > 0)
        rest = opened, draw(10, 99), draw(99), note, draw(self._size)
        return [number, f"Station {number}", *places, *rest]

    def change(self, share):
        """A third each of creations, updates and deletions."""
        third = max(1, round(share * self._size / 3))
        chosen, first_new = self._chance.sample(list(self._rows), 2 * third), max(self._rows) + 1
        for number in chosen[:third]:
            del self._rows[number]
        for number in (*chosen[third:], *range(first_new, first_new + third)):
            self._rows[number] = self._row(number)

    def write(self):
        with Path("stations.csv").open("w", newline="") as out:
            csv.writer(out).writerows([["id", *COLUMNS, "near"], *self._rows.values()])


def cose(*arguments):
    return seconds("-m", "cose_sparql", *arguments)


def timed(job):
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def regenerate(morph_kgc):
    """Into graph.nt."""
    if morph_kgc:
        Path("graph.nt").unlink(missing_ok=True)
        command = [morph_kgc, "-m", "morph_kgc", "morph.ini"]
        return timed(lambda: subprocess.run(command, check=True))
    shutil.rmtree("fresh", ignore_errors=True)
    taken = cose("feed", "capture", "mapping.ttl", "--state", "fresh", "-o", "all.nq")
    graph = b" <urn:cose:event:create> .\n"
    with Path("all.nq").open("rb") as quads, Path("graph.nt").open("wb") as triples:
        triples.writelines(q.removesuffix(graph) + b" .\n" for q in quads if q.endswith(graph))
    return taken


def size_of(files, pack=bytes):
    return sum(len(pack(file.read_bytes())) for file in files)


def packed(content):
    return gzip.compress(content, 6)


def measure(server, options):
    Path("mapping.ttl").write_text(MAPPING)
    Path("morph.ini").write_text(MORPH_KGC)
    stations, dump = Stations(options.entities), Path("graph.nt")
    stations.write()
    regenerate(options.morph_kgc)
    first, live = dump.stat().st_size, server.load(dump)
    print(f"\n{server.engine}, {dump.read_bytes().count(10):,} triples.\n")
    api.extract(server.url, graphs=live, state="state")
    api.feed_capture("mapping.ttl", state="seen")
    rounds, dumps = [], []
    for _ in range(options.rounds):
        stations.change(options.change)
        stations.write()
        rebuilt = servers.new_graph()
        rounds.append(
            {
                "capture": cose("feed", "capture", "mapping.ttl", "--state", "seen", "-o", "new/"),
                "sync": cose("feed", "sync", "new", "--state", "state", "-o", "synced.ttl"),
                "publish": cose("feed", "publish", "--changes", "new", "-o", "stream"),
                "regenerate": regenerate(options.morph_kgc),
                "load": timed(lambda graph=rebuilt: server.load(dump, graph)),
                "extract": cose(
                    "extract", server.url, "--graph", rebuilt, "--state", "full", "-o", "full.ttl"
                ),
            }
        )
        if api.stats("state") != api.stats("full"):
            sys.exit("The synced counts differ from those of the rebuilt graph.")
        dumps.append((size_of([dump]), size_of([dump], packed)))
    print(f"Route of the last sync: {api.log('state')[-1].route}.\n")
    report_times({step: statistics.median(one[step] for one in rounds) for step in rounds[0]})
    report_storage(first, dumps)


def report_times(median):
    print("| Step | Seconds |\n| --- | ---: |")
    for step, taken in median.items():
        print(f"| {step} | {taken:.1f} |")
    feed = median["capture"] + median["sync"]
    rebuild = median["regenerate"] + median["load"] + median["extract"]
    print(f"\nGeneration: {median['regenerate'] / median['capture']:.1f} times as fast.")
    print(f"Source to shapes: {feed:.1f} s against {rebuild:.1f} s, {rebuild / feed:.1f} times.\n")


def report_storage(first, dumps):
    print("| Stored for each version | MB | MB, gzip |\n| --- | ---: | ---: |")
    sizes = {"a dump": [sum(side) for side in zip(*dumps, strict=True)]}
    for name, folder in (("a change file", "new"), ("the stream's pages", "stream")):
        files = list(Path(folder).glob("0*"))
        sizes[name] = size_of(files), size_of(files, packed)
    for name, both in sizes.items():
        print(f"| {name} | " + " | ".join(f"{n / len(dumps) / 1e6:.2f}" for n in both) + " |")
    seen = size_of(Path("seen").iterdir())
    print(f"\nOnce: {first / 1e6:.1f} MB for the first dump, {seen / 1e6:.1f} MB of capture state.")


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh feeds", description=__doc__)
    parser.add_argument("--entities", type=int, default=100_000, help="about 10 triples each")
    parser.add_argument("--change", type=float, default=0.01, help="the share that changes")
    parser.add_argument("--rounds", type=int, default=3, help="the median counts")
    parser.add_argument("--engines", nargs="+", choices=servers.ENGINES, default=["virtuoso"])
    parser.add_argument(
        "--morph-kgc",
        metavar="PYTHON",
        type=os.path.abspath,
        help="regenerate with the morph-kgc of this environment, not with a first capture",
    )
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.")
    for engine in options.engines:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            settings = servers.FOR_LARGE_GRAPHS.get(engine, {})
            with servers.launch(engine, Path(scratch, engine), **settings) as server:
                measure(server, options)


if __name__ == "__main__":
    main()
