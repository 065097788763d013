"""Measure `cose evolution`, and print tables in Markdown.

itemsets     the mined sizes on the sets that Krimp was published with
alterations  the paper's experiment: damage an entity, and check the sign of the delta
outdated     replay an old QUDT version's edits, and count those that are classified as outdated
speed        whole commands beside sheXer, and at ten times the size
"""

import argparse
import gzip
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import cose_sparql as api
from benchmarks.make_universities import Universities
from cose_sparql.api.opening import opened
from cose_sparql.evolution import scoring
from cose_sparql.evolution.library import Library
from cose_sparql.evolution.mining import mine
from cose_sparql.evolution.replaying import Replay
from cose_sparql.evolution.snapshots import TIME_BUDGET, learn
from cose_sparql.evolution.updates import Update
from cose_sparql.model.changes import Changes
from cose_sparql.model.terms import RDF_TYPE, iri, is_iri
from cose_sparql.sources.transactions import CLASS, Item

HERE = Path(__file__).parent
RATES = (0.1, 0.2, 0.3, 0.4, 0.5)
ENOUGH_SECONDS = 86_400
ACTIONS = {"delete": 0.3, "property": 0.4, "object": 0.3}


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def read_itemsets(file):
    lines = file.read_text(encoding="ascii").splitlines()
    return Counter(frozenset(Item(CLASS, cls=word) for word in line.split()) for line in lines)


def write_triples(file, triples):
    file.write_text("".join(f"{' '.join(triple)} .\n" for triple in triples), encoding="utf-8")
    return file


def itemsets(data, _folder, _options):
    header("Set", "Singletons: data + table", "Mined: data + table", "Ratio")
    for name in ("iris", "breast", "mushroom"):
        table = mine(read_itemsets(data / "itemsets" / f"{name}.dat"), TIME_BUDGET)
        sizes = (
            f"{size.data:,.0f} + {size.table:,.0f}" for size in (table.standard.size, table.size)
        )
        row(name, *sizes, f"{table.compression_ratio:.1%}")


def alteration_deltas(file, entities):
    """By rate, the deltas of each damaging update and of the one that undoes it.

    They are None where no transaction changes, as when one of several values goes.
    """
    with opened(None) as run:
        source = run.file_source([str(file)], ())
        triples = sorted(source.triples())
        weighted = source.graph(RDF_TYPE).transactions().of_all().weighted
    snapshot, replay = learn(file.name, weighted, TIME_BUDGET), Replay(triples, RDF_TYPE)
    described = defaultdict(list)
    for triple in triples:
        described[triple[0]].append(triple)
    pools = {"property": sorted({t[1] for t in triples}), "object": sorted({t[2] for t in triples})}
    typed = sorted({s for s, p, _ in triples if p == iri(RDF_TYPE) and is_iri(s)})
    rng = random.Random(1)

    def altered(s, p, o):
        [action] = rng.choices(list(ACTIONS), list(ACTIONS.values()))
        while action != "delete":
            other = rng.choice(pools[action])
            if (new := (s, other, o) if action == "property" else (s, p, other)) != (s, p, o):
                return {new}
        return set()

    def delta(changes):
        edit = Update.of("", replay.apply(changes)).whole
        before, after = scoring.bits_of(edit, snapshot)
        return round(before - after, 6) if edit.before or edit.after else None

    deltas = defaultdict(list)
    for entity in rng.sample(typed, min(entities, len(typed))):
        own = described[entity]
        for rate in RATES:
            removed = rng.sample(own, max(1, round(rate * len(own))))
            added = sorted(set().union(*(altered(*triple) for triple in removed)) - set(own))
            deltas[rate].append((delta(Changes(added, removed)), delta(Changes(removed, added))))
    return deltas


def alterations(data, folder, options):
    regular = write_triples(folder / "regular.nt", Universities(options.universities).triples)
    header(
        "Graph",
        "Altered",
        "Pairs",
        "Right sign",
        "No transaction changed",
        "Right sign where one did",
        "Mean delta",
    )
    for name, file in (("regular", regular), ("nomisma v07", nomisma(data))):
        by_rate = alteration_deltas(file, options.entities)
        groups = {f"{rate:.0%}": pairs for rate, pairs in by_rate.items()}
        groups["all"] = [pair for pairs in by_rate.values() for pair in pairs]
        for rate, pairs in groups.items():
            seen = [pair for pair in pairs if None not in pair]
            right = sum(damage < 0 < repair for damage, repair in seen)
            shares = right / len(pairs), 1 - len(seen) / len(pairs), right / len(seen)
            mean = sum(damage for damage, _ in seen) / len(pairs)
            row(name, rate, f"{len(pairs):,}", *(f"{share:.2%}" for share in shares), f"{mean:.1f}")


def nomisma(data):
    return next((data / "nomisma").glob("v07-*.nt.gz"))


def outdated_share(versions, learned, replayed, state):
    """A pipeline writes one version's descriptions over the latest of those that are learned."""
    for number in learned:
        api.extract(versions[number - 1], state=state, name=f"v{number:02}")
        api.evolution_learn(state=state)
    latest, theirs = versions[learned[-1] - 1], versions[replayed - 1]
    patch = api.changes(latest, theirs)
    # It leaves the entities that it does not know as they are.
    with opened(None) as run:
        known = {triple[0] for triple in run.file_source([str(theirs)], ()).triples()}
    added = write_triples(state.with_suffix(".added.nt"), patch.added)
    removed = [triple for triple in patch.removed if triple[0] in known]
    removed = write_triples(state.with_suffix(".removed.nt"), removed)
    found = api.evolution_classify(state=state, added=added, removed=removed, per_entity=True)
    written = {triple[0] for side in (patch.added, patch.removed) for triple in side} & known
    edits = [edit for edit in found.updates if iri(edit.entity) in written]
    return sum(edit.outdated for edit in edits), len(edits)


def outdated(data, folder, _options):
    versions = sorted((data / "qudt").glob("v*.nt.gz"))
    header("Code tables of", "Edits from", "Entities changed", "Outdated")
    cases = [((3, 9), 3), ((3, 9), 2), ((6, 9), 6), ((6, 9), 5), ((3, 9), 10), ((6, 9), 10)]
    for n, (learned, replayed) in enumerate(cases):
        old, edits = outdated_share(versions, learned, replayed, folder / f"qudt-{n}")
        tables = " and ".join(f"v{number:02}" for number in learned)
        row(f"QUDT {tables}", f"v{replayed:02}", f"{edits:,}", f"{old / edits:.1%}")
    for dump in sorted((data / "nomisma").glob("v0[36]-*.nt.gz")):
        api.extract(dump, state=folder / "nomisma")
        api.evolution_learn(state=folder / "nomisma")
    log = data / "nomisma-changesets"
    found = api.evolution_classify(state=folder / "nomisma", changes=log, per_entity=True)
    share = len(found.outdated) / len(found.updates)
    row("nomisma v03 and v06", "the changesets after v06", len(found.updates), f"{share:.1%}")


def cpu_seconds(*command):
    """Summed over threads. Unlike the clock, other work on the machine hardly moves it."""
    before = os.times()
    done = subprocess.run([sys.executable, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    after = os.times()
    spent = (t.children_user + t.children_system for t in (after, before))
    return f"{next(spent) - next(spent):.1f}"


def speed(data, folder, options):
    def cose(*arguments):
        return cpu_seconds("-m", "cose_sparql", *arguments, "--state", state)

    header(
        "Graph", "Triples", "Distinct transactions", "Patterns", "extract", "learn", "Mining alone"
    )
    files = {"nomisma v07": folder / "nomisma.nt"}
    files["nomisma v07"].write_bytes(gzip.decompress(nomisma(data).read_bytes()))
    for entities in (options.size, 10 * options.size):
        home = folder / str(entities)
        cpu_seconds(HERE / "make_versions.py", home, "--entities", entities, "--versions", 1)
        files[f"generated, {entities:,} entities"] = home / "v1.nt"
    mine(Counter([frozenset([Item(CLASS)])]), TIME_BUDGET)  # Compiles, or loads the machine code.
    for n, (name, file) in enumerate(files.items()):
        state = folder / f"speed-{n}"
        times = cose("extract", file), cose("evolution", "learn", "--time-budget", ENOUGH_SECONDS)
        with opened(None) as run:
            weighted = Library(run.state(state)).snapshot(1).transactions
        started = time.process_time()
        table = mine(weighted, ENOUGH_SECONDS)
        mining = f"{time.process_time() - started:.1f}"
        assert table.converged
        counts = api.log(state)[0].triples, len(weighted), len(table.codes) - len(table.supports)
        row(name, *(f"{count:,}" for count in counts), *times, mining)
    shexer = cpu_seconds(HERE / "run_shexer.py", files["nomisma v07"], folder / "shexer.ttl")
    os.environ["NUMBA_CACHE_DIR"], state = str(folder / "no-machine-code"), folder / "speed-0"
    cold = cose("evolution", "learn")
    print(f"\nCPU seconds. On nomisma, sheXer: {shexer}. A first learn, which compiles: {cold}.")


PARTS = {part.__name__: part for part in (itemsets, alterations, outdated, speed)}


def main():
    parser = argparse.ArgumentParser(
        prog="benchmarks/run.sh evolution",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--data", type=Path, default=os.environ.get("COSE_TEST_DATA"))
    parser.add_argument("--universities", type=int, default=10, help="in the regular graph")
    parser.add_argument("--entities", type=int, default=25_000, help="to alter, at each rate")
    parser.add_argument("--size", type=int, default=30_000, help="of the smaller generated graph")
    options = parser.parse_args()
    if not (options.data and options.data.is_dir()):
        parser.error("name the directory of public data with --data or COSE_TEST_DATA")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts:
            PARTS[name](options.data, Path(scratch), options)


if __name__ == "__main__":
    main()
