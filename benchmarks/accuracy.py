"""Measure the paper's pipeline against full extractions, and print its tables in Markdown.

A constraint is a class, a property and an object type, as `--format json` lists them.
"""

import argparse
import itertools
import json
import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import get_args

import cose_sparql as api
from benchmarks.make_versions import ONTO, World
from benchmarks.timing import HERE, seconds
from cose_sparql.model.diff import ConflictType
from cose_sparql.model.terms import SUBCLASS_OF

TYPES = get_args(ConflictType)
OUTCOMES = "overlapping", "resolved", "unresolved", "distinct"
PHASES = (
    "data preparation",
    "change detection",
    "filtering by validation",
    "delta graph generation",
    "delta shapes extraction",
    "shapes merging",
    "counting",
    "serialization",
)
SAMPLE = 5000


def constraints(shapes):
    listed = json.loads(shapes.serialize("json"))["constraints"]
    return {(one["class"], one["property"], one["type"]) for one in listed}


@cache
def full_extraction(file):
    started = time.perf_counter()
    result = api.extract(file)
    return constraints(result.shapes), time.perf_counter() - started


@dataclass(frozen=True)
class Score:
    result: api.Result
    seconds: float
    found: int
    precision: float
    recall: float

    @classmethod
    def of(cls, operation, file, **options):
        started = time.perf_counter()
        result = operation(file, **options)
        taken = time.perf_counter() - started
        found, true = constraints(result.shapes), full_extraction(file)[0]
        right = len(found & true)
        return cls(result, taken, len(found), right / len(found), right / len(true))

    @property
    def outcomes(self):
        return Counter(self.result.version.merge.outcomes if self.result.version.merge else {})

    def __str__(self):
        return f"{self.precision:.1%} / {self.recall:.1%} / {self.seconds:.1f} s"


class Trials:
    def __init__(self, folder, steps):
        self._folder, self._numbers, self.steps = folder, itertools.count(), steps
        self._first = cache(self._stored)
        self.update = cache(self._update)

    def _new_state(self):
        return self._folder / f"state-{next(self._numbers)}"

    def _stored(self, file):
        api.extract(file, state=(state := self._new_state()))
        return state

    def _update(self, name, method="tss", alpha=0.15, k_min=5000):
        old, new = self.steps[name]
        sampling = {} if method == "exact" else {"alpha": alpha, "k_min": k_min}
        state = shutil.copytree(self._first(old), self._new_state())
        score = Score.of(api.update, new, state=state, method=method, **sampling)
        shutil.rmtree(state)
        return score

    def chain(self, files, **options):
        state = self._stored(files[0])
        return [Score.of(api.update, file, state=state, **options) for file in files[1:]]

    def row(self, label, **options):
        settings = {"method": "tss", "alpha": 0.15, "k_min": 5000} | options
        return [label, *(self.update(name, **settings) for name in self.steps)]


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def shares(counts):
    return [f"{n / sum(counts):.0%}" if sum(counts) else "–" for n in counts]


def single_steps(trials):
    names = list(trials.steps)
    tss = dict(zip(names, trials.row("")[1:], strict=True))
    sampled = [Score.of(api.extract, new, sample=SAMPLE) for _, new in trials.steps.values()]
    fulls = [full_extraction(new) for _, new in trials.steps.values()]
    table(
        "Accuracy (Tables V and IX): precision / recall / time",
        ["", *names],
        [
            ["Full extraction", *(f"{len(found):,} constraints / {s:.1f} s" for found, s in fulls)],
            [f"`extract --sample {SAMPLE}`", *sampled],
            *(trials.row(f"`{method}`", method=method) for method in ("exact", "tss", "fs", "ns")),
        ],
    )
    counts = {name: [score.outcomes[kind] for kind in OUTCOMES] for name, score in tss.items()}
    rows = [[name, sum(found), *shares(found)] for name, found in counts.items()]
    table("Delta shapes of `tss` (Table VI)", ["", "Shapes", *OUTCOMES], rows)
    rows = []
    for name, score in tss.items():
        for label, kinds in {"all": OUTCOMES[1:3], **{k: [k] for k in OUTCOMES[1:3]}}.items():
            found = [sum(score.outcomes[f"{kind} {one}"] for kind in kinds) for one in TYPES]
            rows.append([f"{name}, {label}", sum(found), *shares(found)])
    table("Conflict types (Tables VII and VIII)", ["", "Conflicts", *TYPES], rows)
    rows = [trials.row(f"α = {alpha}", alpha=alpha) for alpha in (0.05, 0.15, 0.25)]
    rows += [trials.row(f"k-min = {k_min:,}", k_min=k_min) for k_min in (1000, 10_000)]
    table("Sensitivity (Tables X and XI): precision / recall / time", ["", *names], rows)
    rows = [[phase, *(f"{s.result.seconds[phase]:.2f}" for s in tss.values())] for phase in PHASES]
    table("Seconds per phase of `tss` (Figure 4)", ["", *names], rows)
    return tss


def drift(chains):
    rows = []
    for (name, method), scores in chains.items():
        ends = (f"{score.precision:.1%} / {score.recall:.1%}" for score in (scores[0], scores[-1]))
        worst = f"{min(s.precision for s in scores):.1%} / {min(s.recall for s in scores):.1%}"
        rows.append([name, len(scores) + 1, f"`{method}`", *ends, worst])
    header = ["", "Versions", "Method", "Second version", "Last version", "Lowest"]
    table("Drift (Figures 6 and 7): precision / recall", header, rows)


def hierarchy(runs):
    rows = []
    for name, scores in runs.items():
        outcomes = sum((score.outcomes for score in scores), Counter())
        settled = outcomes["settled by hierarchy"]
        rows.append([name, settled + outcomes["unresolved class"], settled])
    header = ["", "Class conflicts that significance leaves open", "Settled by the hierarchy"]
    table("The class hierarchy, with `tss`", header, rows)


def write_ontology(file):
    """The hierarchy that the generated graph follows and does not declare."""
    subclass = f"<{SUBCLASS_OF}>"
    parents = ((cls, parent) for cls, parent in enumerate(World(1).parent) if parent is not None)
    file.write_text("".join(f"<{ONTO}C{a}> {subclass} <{ONTO}C{b}> .\n" for a, b in parents))
    return file


def plot(chains, file):
    import matplotlib

    matplotlib.use("svg")
    from matplotlib import pyplot

    matplotlib.rcParams.update({"svg.hashsalt": "", "svg.fonttype": "none"})
    widths = {"exact": 5, "tss": 2.8, "ns": 1.1}  # The lines often coincide.
    figure, panels = pyplot.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
    for panel, measure, paper in zip(panels, ("precision", "recall"), (93.5, 92.8), strict=True):
        for (name, method), scores in chains.items():
            if name == "schemaorg":
                values = [100, *(100 * getattr(score, measure) for score in scores)]
                panel.plot(range(1, len(values) + 1), values, label=method, lw=widths[method])
        panel.axhline(paper, color="grey", linestyle=":", label="the paper, DBpedia v2")
        panel.set(title=f"{measure.capitalize()} (%)", xlabel="schema.org version")
    panels[1].legend(loc="center left")
    figure.savefig(file, metadata={"Date": None, "Creator": None})


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh accuracy", description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("COSE_TEST_DATA"))
    parser.add_argument("--entities", type=int, default=150_000, help="of the generated graph")
    parser.add_argument("--plot", type=Path, help="write the drift as SVG")
    options = parser.parse_args()
    names = "nomisma", "qudt", "schemaorg"
    real = {name: sorted((options.data or Path()).glob(f"{name}/v*.nt.gz")) for name in names}
    if not all(real.values()):
        sys.exit("Name the directory with nomisma/, qudt/ and schemaorg/ by --data.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        seconds(HERE / "make_versions.py", folder, "--entities", options.entities, "--versions", 2)
        steps = {name: real[name][-2:] for name in names[:2]}
        trials = Trials(folder, steps | {"generated": (folder / "v1.nt", folder / "v2.nt")})
        tss = single_steps(trials)
        sizes = sorted(
            about["entities"] for about in tss["generated"].result.stats.classes.values()
        )
        print(f"\nThe generated graph's largest classes have {sizes[:-6:-1]} entities.")
        runs = [("schemaorg", method) for method in ("exact", "tss", "ns")]
        runs += [(name, "tss") for name in names[:2]]
        chains = {(name, method): trials.chain(real[name], method=method) for name, method in runs}
        drift(chains)
        ontology = write_ontology(folder / "ontology.nt")
        informed = trials.chain(trials.steps["generated"], method="tss", ontology=ontology)
        runs = {name: chains[name, "tss"] for name in names}
        hierarchy(runs | {"generated, with `--ontology`": informed})
    if options.plot:
        plot(chains, options.plot)


if __name__ == "__main__":
    main()
