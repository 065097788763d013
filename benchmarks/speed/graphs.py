"""The graphs that are timed, each as two versions and the change files between them."""

import gzip
import random
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import cose_sparql as api
from benchmarks.make_versions import LABEL, ONTO, RES, TYPE
from benchmarks.timing import HERE, seconds


def lines_of(file):
    return file.read_text(encoding="utf-8").splitlines(keepends=True)


@dataclass(frozen=True)
class Versions:
    title: str
    old: Path
    new: Path
    added: Path
    removed: Path
    has_blanks: bool = False

    @property
    def log(self):
        return ["--added", self.added, "--removed", self.removed]

    @cached_property
    def expected(self):
        return api.extract(self.new).stats


class Graphs:
    def __init__(self, folder):
        self._folder = folder
        self.generated = cache(self._generated)

    def _files(self, name):
        (folder := self._folder / re.sub(r"\W", "-", name)).mkdir(exist_ok=True)
        return [folder / f"v{end}.nt" for end in ("1", "2", "2.added", "2.removed")]

    def _generated(self, entities, change):
        files = self._files(f"{entities} {change}")
        size = "--entities", entities, "--change", change
        seconds(HERE / "make_versions.py", files[0].parent, *size, "--versions", 2)
        return Versions(f"{100 * change:g}% change", *files)

    def _written(self, title, old, new, logged=None, has_blanks=False):
        """`logged` is the new version under the old one's labels."""
        before, after = set(old), set(logged or new)
        files = self._files(f"{title} {len(old)}")
        for file, lines in zip(files, (old, new, after - before, before - after), strict=True):
            file.write_text("".join(lines), encoding="utf-8")
        return Versions(title, *files, has_blanks)

    def hubs_retyped(self, entities):
        """The hundredth of the entities with the most links to them gains a class."""
        old = lines_of(self.generated(entities, 0.01).old)
        links = Counter(o for line in old if (o := line.split(" ")[2]).startswith(f"<{RES}"))
        hubs = [
            f"{hub} {TYPE} <{ONTO}Hub> .\n" for hub, _ in links.most_common(entities // 100 + 1)
        ]
        return self._written("hubs retyped", old, old + hubs)

    def blanks_relabelled(self, entities):
        """At 1% change, with three entities in ten blank, under new labels in the new dump."""
        versions, blank = self.generated(entities, 0.01), re.compile(rf"<{RES}E(\d*[012])>")

        def labelled(file, letter):
            return [blank.sub(rf"_:{letter}\1", line) for line in lines_of(file)]

        sides = (
            labelled(versions.old, "a"),
            labelled(versions.new, "b"),
            labelled(versions.new, "a"),
        )
        return self._written("blank nodes relabelled", *sides, has_blanks=True)

    def wide(self, classes, properties):
        """Five entities a class, each with five of its eight properties, and 1% change."""
        chance = random.Random(1)
        uses = [chance.sample(range(properties), min(8, properties)) for _ in range(classes)]

        def describe(entity):
            subject, cls = f"<{RES}E{entity}>", entity % classes
            lines = [f"{subject} {TYPE} <{ONTO}C{cls}> .\n", f'{subject} {LABEL} "{entity}" .\n']
            for p in chance.sample(uses[cls], min(5, properties)):
                value = f'"{entity}"' if p % 2 else f"<{RES}E{chance.randrange(5 * classes)}>"
                lines.append(f"{subject} <{ONTO}p{p}> {value} .\n")
            return lines

        old = [describe(entity) for entity in range(5 * classes)]
        new = [describe(n) if n % 100 == 0 else lines for n, lines in enumerate(old)]
        sides = ([line for lines in side for line in lines] for side in (old, new))
        return self._written(f"{classes:,} classes, {properties:,} properties", *sides)

    def nomisma(self, data):
        files = self._files("nomisma")
        for file, release in zip(files, sorted(data.glob("nomisma/v*.nt.gz"))[-2:], strict=False):
            file.write_bytes(gzip.decompress(release.read_bytes()))
        patch = api.changes(*files[:2])
        for file, triples in zip(files[2:], (patch.added, patch.removed), strict=True):
            file.write_text("".join(f"{' '.join(t)} .\n" for t in triples), encoding="utf-8")
        return Versions("nomisma", *files, has_blanks=True)
