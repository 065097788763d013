"""What the evolution functions return."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from cose_sparql.api.results import serialized
from cose_sparql.evolution.scoring import SCALE, Classified, Compared, Matrix, Scored
from cose_sparql.formats.table import write_table
from cose_sparql.model.wording import so_many


@dataclass(frozen=True)
class Learned:
    """A code table that was mined and stored."""

    version: str
    resources: int
    transactions: int
    """The distinct ones."""
    items: int
    patterns: int
    """Those of two or more items."""
    compression_ratio: float
    """The bits of data and table, as a share of those with singletons alone."""
    converged: bool
    lightweight: bool


class Similarity(Compared):
    """The `similarity` of `a` to `b`: 1 for the same structure, and higher as they part."""

    def serialize(self, format: str = "text") -> str:
        lines = [f"Similarity of {self.a} to {self.b}: {self.similarity:.3f} ({SCALE})."]
        if not self.converged:
            lines.append("This is an estimate: mining stopped at its time budget.")
        lines += [f"Lost: {sentence}." for sentence in self.lost]
        lines += [f"Gained: {sentence}." for sentence in self.gained]
        return serialized(format, lines, {**asdict(self), "scale": SCALE})


class SimilarityMatrix(Matrix):
    """The `similarity` of each of the `versions` to each, row by row."""

    def serialize(self, format: str = "text") -> str:
        rows = [
            [label, *("-" if cell is None else f"{cell:.3f}" for cell in row)]
            for label, row in zip(self.versions, self.similarity, strict=True)
        ]
        lines = [
            f"Similarity of each row to each column ({SCALE}).",
            *_table(["", *self.versions], rows),
        ]
        if any(None in row for row in self.similarity):
            lines.append("A row is empty where a version is stored without its transactions.")
        return serialized(format, lines, {**asdict(self), "scale": SCALE})


@dataclass(frozen=True)
class Scores:
    version: str
    """Whose code table gave the scores."""
    updates: tuple[Scored, ...]
    """The lowest delta first."""

    def serialize(self, format: str = "text") -> str:
        return serialized(
            format, self._lines(), {"version": self.version, "updates": map(vars, self.updates)}
        )

    def _lines(self) -> Iterator[str]:
        if not self.updates:
            yield "No entity changed its structure."
            return
        yield f"Delta in bits under version {self.version}. Positive is closer to its structure."
        header, names = _names(self.updates)
        deltas = [f"{one.delta:+,.1f}" for one in self.updates]
        width = max(map(len, deltas))
        rows = [
            [delta.rjust(width), *name, one.explanation]
            for delta, name, one in zip(deltas, names, self.updates, strict=True)
        ]
        yield from _table(["delta", *header, "why"], rows)


@dataclass(frozen=True)
class Classification:
    versions: tuple[str, ...]
    """Those with a code table, oldest first."""
    updates: tuple[Classified, ...]

    @property
    def outdated(self) -> tuple[Classified, ...]:
        return tuple(one for one in self.updates if one.outdated)

    def serialize(self, format: str = "text") -> str:
        document = {
            "versions": self.versions,
            "outdated": len(self.outdated),
            "updates": map(vars, self.updates),
        }
        return serialized(format, self._lines(), document)

    def _lines(self) -> Iterator[str]:
        if not self.updates:
            yield "No entity changed its structure."
            return
        listed = sorted(self.updates, key=lambda one: not one.outdated)
        header, names = _names(listed)
        rows = [
            [*name, one.closest, f"Outdated. {one.explanation}" * one.outdated]
            for name, one in zip(names, listed, strict=True)
        ]
        yield from _table([*header, "closest", ""], rows)
        counts = Counter(one.closest for one in listed)
        tally = ", ".join(
            f"{counts[label]:,} to {label}" for label in self.versions if counts[label]
        )
        total = so_many(len(listed), "edit" if "entity" in header else "update")
        share = len(self.outdated) / len(listed)
        yield f"Outdated: {len(self.outdated):,} of {total} ({share:.1%}). Closest: {tally}."


def _names(found: Sequence[Scored | Classified]) -> tuple[list[str], list[list[str]]]:
    """The columns that tell the rows apart."""
    if found[0].entity is None:
        header = ["update"]
    else:
        header = ["update"] * (len({one.update for one in found}) > 1) + ["entity"]
    return header, [[getattr(one, column) for column in header] for one in found]


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    return write_table(header, rows).split("\n")[:-1]
