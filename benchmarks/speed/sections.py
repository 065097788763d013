"""The rows of the table. Each section can run alone."""

import contextlib
import shutil
import sys
import time
from dataclasses import dataclass

import cose_sparql as api
from benchmarks.speed.graphs import lines_of
from benchmarks.speed.running import check
from benchmarks.timing import Times, Usage, measured
from tests.support import servers

CHANGES = (0.0001, 0.001, 0.01, 0.1, 0.5)


@dataclass(frozen=True)
class Row:
    work: str
    measured: object
    against: str
    ratio: float
    target: float
    is_ceiling: bool = True

    def __str__(self):
        is_met = self.ratio <= self.target if self.is_ceiling else self.ratio >= self.target
        ratio = f"{self.ratio:.2f} of it" if self.is_ceiling else f"{self.ratio:.1f}× faster"
        target = f"{'at most' if self.is_ceiling else 'at least'} {self.target:g}"
        cells = (
            self.work,
            self.measured,
            self.against,
            ratio,
            target + ": **missed**" * (not is_met),
        )
        return f"| {' | '.join(map(str, cells))} |"


def faster(work, times, name, baseline, target):
    return Row(work, times, f"{name}: {baseline}", baseline.median / times.median, target, False)


def at_most(work, times, name, baseline, target):
    return Row(work, times, f"{name}: {baseline}", times.median / baseline.median, target)


class Sections:
    def __init__(self, runner, graphs, options):
        self._run, self._graphs, self._options = runner, graphs, options
        self._main = {"generated": lambda: graphs.generated(options.entities, 0.01)}
        if options.data:
            nomisma = graphs.nomisma(options.data)
            self._main["nomisma"] = lambda: nomisma
        self.curves = {}
        """By source and way, an update's share of a full extraction at each of `CHANGES`."""

    @contextlib.contextmanager
    def _server(self, engine, is_large=False):
        home = self._run.directory()
        settings = servers.FOR_LARGE_GRAPHS.get(engine, {}) if is_large else {}
        with servers.launch(engine, home, **settings) as server:
            yield server
        shutil.rmtree(home)

    def start(self):
        bare, own = (
            Times(measured(*command) for _ in range(5 * self._run.repeats))
            for command in (("-c", ""), ("-m", "cose_sparql", "--help"))
        )
        yield at_most("`cose --help`", own, "Python", bare, 10)

    def files(self):
        for name, make in self._main.items():
            versions = make()
            shexer = self._run.shexer(versions.new)
            alone = self._run.extractions([versions.new])
            yield faster(f"Extract from N-Triples, {name}", alone, "sheXer", shexer, 15)
            full, ways = self._run.on_files(versions)
            work = f"Update from change files, {name}"
            yield faster(work, ways["change files"][0], "sheXer", shexer, 50)
            yield at_most(f"Update from a dump, {name}", ways["a dump"][0], "full", full, 1.3)

    def endpoint(self):
        file = self._graphs.generated(self._options.small_entities, 0.01).old
        with self._server("oxigraph") as server:
            server.post(file.read_bytes(), {"default": ""})
            shexer = self._run.shexer(server.url)
            own = self._run.extractions([server.url], api.extract(file).shapes.serialize())
        yield faster("Extract from Oxigraph, small graph", own, "sheXer", shexer, 15)
        yield self._client_share("Oxigraph, small graph", own)

    def _client_share(self, where, times):
        busy = Times(Usage(usage.cpu_seconds, 0, 0) for usage in times)
        return at_most(f"Processor time of the client on {where}", busy, "the run", times, 0.15)

    def virtuoso(self):
        for name, make in self._main.items():
            with self._server("virtuoso") as server:
                full, ways = self._run.on_server(server, make())
                if name == "generated":
                    tenth = self._graphs.generated(self._options.entities // 10, 0.01)
                    source = server.url, "--graph", server.load(tenth.new)
                    smaller, _ = self._run.stored_extractions(source, server)
            for way, target in (("change files", 10), ("two graphs", 4)):
                times, route = ways[way]
                yield faster(f"Virtuoso, {name}: {way}, {route}", times, "full", full, target)
            if name == "generated":
                yield self._client_share("Virtuoso", full)
                peaks = full.peak_megabytes, smaller.peak_megabytes
                yield "| Client memory there | {:.0f} MB | a tenth: {:.0f} MB | | |".format(*peaks)

    def sweep(self):
        for source in self._options.sources:
            size = self._options.entities if source == "files" else self._options.small_entities
            cases = [self._graphs.generated(size, change) for change in CHANGES]
            cases += self._graphs.hubs_retyped(size), self._graphs.blanks_relabelled(size)
            results = {}
            for versions in cases:
                if source == "files":
                    full, ways = self._run.on_files(versions)
                else:
                    with self._server(source) as server:
                        full, ways = self._run.on_server(server, versions)
                for way, (times, route) in ways.items():
                    work = f"Slowest update on {source}: {versions.title}, {way}, {route}"
                    results.setdefault(way, []).append(at_most(work, times, "full", full, 1.3))
                    print(f"{results[way][-1]}".replace("Slowest u", "U"), file=sys.stderr)
            for way, rows in results.items():
                self.curves[f"{source}, {way}"] = [row.ratio for row in rows[: len(CHANGES)]]
                yield max(rows, key=lambda row: row.ratio)

    def _patches(self, versions, size, first=0):
        """Change files of `size` triples, cut one after another from a version's own."""
        added, removed = lines_of(versions.added), lines_of(versions.removed)
        shares = {"added": (added, size * 3 // 4), "removed": (removed, size // 4)}
        for number in range(first, min(len(lines) // n for lines, n in shares.values())):
            files = {name: self._run.folder / f"{name}.nt" for name in shares}
            for name, (lines, n) in shares.items():
                files[name].write_text("".join(lines[number * n :][:n]), encoding="utf-8")
            yield files

    def _same_patch(self, start):
        """The last 1,000 of the main graph's changes, which no other row applies."""
        versions = self._main["generated"]()
        *_, files = self._patches(versions, min(1000, self._options.entities // 25))
        shutil.copytree(start, trial := self._run.directory())
        expected = api.update(state=trial, strategy="full", **files).stats
        shutil.rmtree(trial)
        arguments = "--added", files["added"], "--removed", files["removed"]
        return self._run.updates(start, arguments, expected)[0]

    def _indexed(self, state):
        """The second of two small patches makes the index."""
        patches = self._patches(self._main["generated"](), 4)
        for _ in range(2):
            api.update(state=state, **next(patches))
        return state

    def history(self):
        versions = self._main["generated"]()
        full, state = self._run.stored_extractions([versions.old])
        early, alone, shaped = self._same_patch(self._indexed(state)), Times(), Times()
        size = max(4, min(100, self._options.entities // 3000))
        for _, files in zip(range(100), self._patches(versions, size, first=2), strict=False):
            started = time.perf_counter()
            result = api.update(state=state, **files)
            alone.append(Usage(time.perf_counter() - started, 0, 0))
            assert result.shapes.node_shapes
            shaped.append(Usage(time.perf_counter() - started, 0, 0))
        check(api.verify(state=state), [], "a stream of patches")
        yield faster(f"A stream of {size}-triple patches, each", alone, "full", full, 100)
        yield faster("The same, with the shapes of each", shaped, "full", full, 100)
        work = f"1,000 changed triples after {len(alone)} versions"
        yield at_most(work, self._same_patch(state), "before", early, 1.5)

    def scale(self):
        times, patched = [], []
        for entities in (self._options.entities, 10 * self._options.entities):
            file = self._graphs.generated(entities, 0.01).old
            took, state = self._run.stored_extractions([file, "--memory", "2G"])
            times.append(took)
            patched.append(self._same_patch(self._indexed(state)))
        yield at_most("Ten times the triples, `--memory 2G`", times[1], "once", times[0], 12)
        peak = times[1].peak_megabytes
        yield Row("Its peak memory", f"{peak:,.0f} MB", "the limit", peak / 2048, 1.25)
        yield at_most("1,000 changed triples there", patched[1], "once", patched[0], 1.5)

    def wide(self):
        classes = self._options.entities // 15
        narrow, wide = (
            self._run.on_files(self._graphs.wide(n, n // 4)) for n in (classes // 4, classes)
        )
        # Linear work takes 4 times as long, and quadratic work 16 times.
        work = f"{classes:,} classes and {classes // 4:,} properties"
        yield at_most(f"{work}: extract", wide[0], "a quarter", narrow[0], 6)
        updates = [ways["change files"][0] for _, ways in (narrow, wide)]
        yield at_most(f"{work}: update", updates[1], "a quarter", updates[0], 6)
