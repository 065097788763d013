"""Time whole commands of cose against their targets, and print a table in Markdown."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks.speed.graphs import Graphs
from benchmarks.speed.running import Runner
from benchmarks.speed.sections import CHANGES, Sections
from tests.support import servers

SECTIONS = ("start", "files", "endpoint", "virtuoso", "history", "wide", "scale", "sweep")
SOURCES = ("files", *servers.ENGINES)


def plot(curves, file):
    import matplotlib

    matplotlib.use("svg")
    from matplotlib import pyplot

    matplotlib.rcParams.update({"svg.hashsalt": "", "svg.fonttype": "none"})
    figure, panel = pyplot.subplots(figsize=(8, 3.6), layout="constrained")
    for number, (label, shares) in enumerate(curves.items()):
        style = f"C{number // 2}{'o-' if 'change files' in label else 's--'}"
        panel.semilogx([100 * change for change in CHANGES], shares, style, label=label, ms=4)
    panel.axhline(1.3, color="grey", linewidth=0.8)
    panel.set(xlabel="Entities changed (%)", ylabel="Time, as a share of a full extraction")
    panel.set_ylim(bottom=0)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(file, metadata={"Date": None, "Creator": None})


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--data", type=Path, help="the directory with nomisma/")
    parser.add_argument("--entities", type=int, default=300_000, help="about 11 triples each")
    parser.add_argument("--small-entities", type=int, default=10_000, help="for slower servers")
    parser.add_argument("--sources", nargs="+", choices=SOURCES, default=SOURCES, help="to sweep")
    parser.add_argument("--repeats", type=int, default=3, help="of cose; sheXer runs once")
    parser.add_argument("--plot", type=Path, help="write the sweep as SVG")
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.\n")
    print("| Work | Seconds | Against | Ratio | Target |\n| --- | ---: | --- | ---: | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ["COSE_CACHE"] = str(folder / "cache")
        sections = Sections(Runner(folder, options.repeats), Graphs(folder), options)
        for name in options.only:
            try:
                for row in getattr(sections, name)():
                    print(row, flush=True)
            except servers.NotInstalledError as error:
                print(f"| {name} | not run: {error} | | | |")
    if options.plot:
        plot(sections.curves, options.plot)


main()
