"""The paper's slicing: runs of consecutive lines, each taken for a graph of its own."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from cose_sparql.continuous.full import count_in_full
from cose_sparql.formats.finding import nothing_to_read
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.model.consolidation import merge_schemas
from cose_sparql.model.derive import derive_shapes
from cose_sparql.model.psi import Psi, shift
from cose_sparql.model.settings import Selection, Thresholds
from cose_sparql.model.shapes import ShapeSet
from cose_sparql.progress import bar
from cose_sparql.slices.inputs import find_portions
from cose_sparql.sources.files.database import Database, open_database
from cose_sparql.sources.files.graph import FileGraph
from cose_sparql.sources.files.loader import Loader, Run
from cose_sparql.sources.files.quads import as_quads, check_graphs, keep_graphs


def extract_by_lines(
    paths: Sequence[str], graphs: Sequence[str], lines: int, selection: Selection, reading: Reading
) -> tuple[ShapeSet, Psi]:
    """The slices' shapes, consolidated, and the sum of their counts. Both are approximate."""
    merged = ShapeSet((), selection.type_predicate, approximate=True)
    total, documents = Psi(), 0
    present: set[str] = set()

    def extract(table: str) -> None:
        nonlocal merged
        present.update(keep_graphs(db, table, graphs))
        with db.temporarily():
            quads = as_quads(db, table, documents)
            psi = count_in_full(FileGraph(quads, selection.type_predicate), selection)
        db.rows(f"DROP TABLE IF EXISTS {table}")
        merged = merge_schemas([merged, derive_shapes(psi, selection, Thresholds())])
        total.totals.triples.update(psi.totals.triples)
        shift(total.classes, psi.classes, 1)
        shift(total.properties, psi.properties, 1)

    files = find_portions(paths)
    size = sum(file.size for file in files)
    with open_database(reading.memory) as db, bar("Reading", size, "B") as advance:
        loader = _LineLoader(db, reading, lines, extract)
        for file in files:
            for document in file.documents(advance):
                documents += 1
                loader.load(document, documents)
        if not documents:
            raise nothing_to_read(files[0].name, BY_EXTENSION, [])
        extract(loader.take())
    check_graphs(graphs, present)
    return merged, total


class _LineLoader(Loader):
    """Hands its table over after every so many lines. Other syntaxes have a line for a triple."""

    def __init__(
        self, db: Database, reading: Reading, lines: int, on_full: Callable[[str], None]
    ) -> None:
        super().__init__(db, reading)
        self._lines = self._room = lines
        self._on_full = on_full

    def _chunks(self, runs: Iterable[Run]) -> Iterator[list[Run]]:
        for chunk in super()._chunks(runs):
            fitting: list[Run] = []
            for first, text in chunk:
                while (lines := text.count(b"\n")) >= self._room:
                    rest = text.split(b"\n", self._room)[-1]
                    yield [*fitting, (first, text[: len(text) - len(rest)])]
                    self._on_full(self.take())
                    first, text, fitting = first + self._room, rest, []
                    self._room = self._lines
                fitting.append((first, text))
                self._room -= lines
            yield fitting
