"""Compare exact slices, slices of lines and caps on instances with a full extraction.

Prints a table in Markdown for each graph, with the measures of `cose compare`, and the time and
peak memory of whole commands.
"""

import argparse
import contextlib
import gzip
import os
import platform
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import cose_sparql as api
from benchmarks.timing import HERE, seconds
from cose_sparql.model.comparison import MEASURES

GRAPHS = ("nomisma", "shuffled", "generated")
MIB = 2**20
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    memory: float
    scratch: float


def apart(function, *arguments):
    """A child's peak memory starts at its parent's, so this process has to stay small."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def unpack(source, file, shuffle):
    lines = gzip.decompress(source.read_bytes()).splitlines(keepends=True)
    if shuffle:
        random.Random(1).shuffle(lines)
    file.write_bytes(b"".join(lines))


def multiply(source, file, copies):
    text = source.read_bytes()
    with file.open("wb") as out:
        for number in range(copies):
            out.write(text.replace(b"/resource/", b"/resource%d/" % number))


def size_of(folder):
    with contextlib.suppress(OSError):
        return sum(file.stat().st_size for file in folder.glob("*/*"))
    return 0


def measured(arguments, scratch):
    sizes, ended = [0], threading.Event()

    def watch():
        while not ended.wait(0.2):
            sizes.append(size_of(scratch))

    threading.Thread(target=watch, daemon=True).start()
    command = [sys.executable, "-m", "cose_sparql", "extract", "-q", *map(str, arguments)]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    ended.set()
    if status:
        sys.exit(f"Failed: {subprocess.list2cmdline(command)}")
    taken, cpu = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
    return Cost(taken, cpu, usage.ru_maxrss * _RSS_UNIT / MIB, max(sizes) / MIB)


def on_two_workers(arguments, scratch):
    """CPU time is that of the client and the workers, and memory that of the largest of them."""
    from tests.support import clusters

    with clusters.launch(scratch.parent) as cluster:
        cluster.fill(2)
        before = cluster.usage()
        client = measured([*arguments, "--scheduler", cluster.address], scratch)
        after = cluster.usage()
    cpu = client.cpu_seconds + sum(one.ru_utime + one.ru_stime for one in after)
    cpu -= sum(one.ru_utime + one.ru_stime for one in before)
    memory = max(client.memory, *(one.ru_maxrss * _RSS_UNIT / MIB for one in after))
    return client._replace(cpu_seconds=cpu, memory=memory)


def ratios(one, other):
    return api.compare(one, other).ratios


def table(name, file, folder, options):
    with file.open("rb") as stream:
        triples = sum(block.count(b"\n") for block in iter(lambda: stream.read(MIB), b""))
    print(f"\n{name}: {triples:,} triples, {file.stat().st_size / MIB:,.0f} MiB.\n")
    print(f"| Run | {' | '.join(MEASURES)} | MiB | Scratch MiB | CPU s | Seconds | × unsliced |")
    print("| --- |" + " ---: |" * (len(MEASURES) + 5))
    (scratch := folder / "scratch").mkdir(exist_ok=True)
    exact = ["", *(f"--slices {n}" for n in options.slices)]
    others = [f"--slice-lines {-(-triples // n)}" for n in options.pieces]
    others += [f"{run} --tolerance 0.01" for run in others[-1:]]
    others += [f"--sample {n}" for n in options.caps]
    on_dask = [f"{exact[1]} on Dask"] * (not options.no_dask)
    runs = {run: folder / f"{number}.json" for number, run in enumerate(exact + on_dask + others)}
    costs = {run: [] for run in runs}
    # In turns, so that a busy spell of the machine does not fall on one side.
    for run in exact * options.repeats + on_dask + others:
        flags = run.removesuffix(" on Dask").split()
        arguments = [file, *flags, "--scratch", scratch, "-o", runs[run]]
        if run in on_dask:
            costs[run].append(apart(on_two_workers, arguments, scratch))
        else:
            costs[run].append(measured(arguments, scratch))
    medians = {run: Cost(*map(statistics.median, zip(*costs[run], strict=True))) for run in runs}
    for run, cost in medians.items():
        if run in exact + on_dask and runs[run].read_bytes() != runs[""].read_bytes():
            sys.exit(f"{run}: the shapes differ from those of the unsliced run.")
        cells = [f"{100 * (r or 0):.1f}" for r in apart(ratios, runs[""], runs[run]).values()]
        cells += [f"{cost.memory:.0f}", f"{cost.scratch:.0f}" if cost.scratch else ""]
        cells += [f"{n:.1f}" for n in (cost.cpu_seconds, cost.seconds)]
        cells += [f"{cost.seconds / medians[''].seconds:.2f}"]
        print(f"| {run or 'unsliced'} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh slices", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, default=os.environ.get("COSE_TEST_DATA"), help="holds nomisma/")
    add("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    add("--entities", type=int, default=300_000, help="of the generated graph")
    add("--copies", type=int, default=1, help="of the generated graph, with other entities")
    add("--slices", type=int, nargs="+", default=[8])
    add("--pieces", type=int, nargs="*", default=[4, 16], help="numbers of slices of lines")
    add("--caps", type=int, nargs="*", default=[100, 3000], help="instances for each class")
    add("--repeats", type=int, default=3, help="of the exact runs; the median counts")
    add("--no-dask", action="store_true")
    options = parser.parse_args()
    real = sorted(options.data.glob("nomisma/v*.nt.gz")) if options.data else []
    if not real and set(options.graphs) != {"generated"}:
        parser.error("name the directory that holds nomisma/ with --data, or --graphs generated")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        file = folder / "graph.nt"
        for name in options.graphs:
            if name == "generated":
                size = "--entities", options.entities, "--versions", 1
                seconds(HERE / "make_versions.py", folder, *size)
                apart(multiply, folder / "v1.nt", file, options.copies)
            else:
                apart(unpack, real[-1], file, name == "shuffled")
            table(name, file, folder, options)


if __name__ == "__main__":
    main()
