"""The operations on schemas alone, which may come from other tools."""

import os
from dataclasses import dataclass

from cose_sparql.api.arguments import PathLike, Paths, as_paths
from cose_sparql.api.opening import opened
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Shapes
from cose_sparql.api.schema_files import read_schema
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.table import write_json, write_table
from cose_sparql.model.comparison import MEASURES, count_measures
from cose_sparql.model.consolidation import merge_schemas, with_thresholds
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import Thresholds, overridden
from cose_sparql.model.wording import percent
from cose_sparql.progress import notices


@dataclass(frozen=True)
class Comparison:
    """By measure, from S_EQ to C_ERR: how many shapes or constraints it takes in."""

    counts: dict[str, int]
    estimated: bool
    """Whether one of the schemas is an estimate."""

    @property
    def ratios(self) -> dict[str, float | None]:
        """Those of shapes add up to 1. So do those of constraints, or are None if there is none."""
        totals = {
            level: sum(n for name, n in self.counts.items() if name[0] == level) for level in "SC"
        }
        return {
            name: n / totals[name[0]] if totals[name[0]] else None
            for name, n in self.counts.items()
        }

    def serialize(self, format: str = "table") -> str:
        if format == "json":
            document = {"ratios": self.ratios, "counts": self.counts, "estimated": self.estimated}
            return write_json(document)
        if format not in ("table", "text"):
            raise InputError(f"The format is table or json, not {format!r}.")
        rows = [
            [name, "" if ratio is None else percent(ratio), self.counts[name], MEASURES[name]]
            for name, ratio in self.ratios.items()
        ]
        note = "One of the schemas is an estimate.\n" * self.estimated
        return write_table(["measure", "ratio", "count", "of"], rows) + note


def compare(a: PathLike, b: PathLike, *, reading: Reading | None = None) -> Comparison:
    """How alike two schemas are. The measures are the same in either order."""
    with opened(None, reading) as run:
        sides = [read_schema(file, run.reading) for file in (a, b)]
    return Comparison(count_measures(*sides), any(side.estimated for side in sides))


def consolidate(
    files: Paths,
    *,
    output: PathLike | None = None,
    format: str | None = None,
    min_support: int | None = None,
    min_confidence: float | None = None,
    tolerance: float | None = None,
    reading: Reading | None = None,
) -> Shapes:
    """Merge schemas into one that allows what each of them does. Their order does not matter."""
    # A file that is named twice must not count twice.
    paths = list({os.path.realpath(path): path for path in as_paths(files)}.values())
    if not paths:
        raise InputError("Name the files of shapes to consolidate.")
    thresholds = overridden(
        Thresholds(), min_support=min_support, min_confidence=min_confidence, tolerance=tolerance
    )
    with opened(None, reading) as run:
        out = ShapesOutput(output, format, paths)
        schemas = {path: read_schema(path, run.reading) for path in paths}
        typings = {schema.type_predicate: path for path, schema in schemas.items()}
        if len(typings) > 1:
            uses = " and ".join(f"{path} by {typing}" for typing, path in sorted(typings.items()))
            raise InputError(f"The schemas assign classes differently: {uses}.")
        for path, schema in schemas.items():
            if not all(node.support for node in schema.node_shapes):
                notices.warning(
                    "%s does not count its instances, so its classes get no figures.", path
                )
        shapes = Shapes(**vars(with_thresholds(merge_schemas([*schemas.values()]), thresholds)))
        with out.staged(shapes):
            return shapes
