"""A document's quads as a list, in their order. For pages and mappings, never for dumps."""

from collections.abc import Iterator

import pyoxigraph as ox

from cose_sparql.formats import nquads, syntaxes
from cose_sparql.formats.conversion import converter_for
from cose_sparql.formats.documents import Document
from cose_sparql.formats.jsonld_expansion import Expander
from cose_sparql.formats.nquads import Faults, Quad
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.text import as_utf8, whole_lines
from cose_sparql.model.errors import InputError
from cose_sparql.sources.contexts import Contexts


def read_quads(document: Document, faults: Faults) -> list[Quad]:
    def text() -> Iterator[bytes]:
        return as_utf8(document.blocks(), document.name, faults.reading.encoding)

    syntax = syntaxes.syntax_of(next(text(), b""), document.extension, faults)
    if syntax == syntaxes.LINES:
        return _lines(text(), faults)
    if syntax is None:
        try:
            return _lines(text(), Faults(faults.name, Reading()))
        except InputError:
            syntax = ox.RdfFormat.TRIG
    expander = Expander(Contexts(faults.reading).load)
    converter = converter_for(document, syntax, document.iri, faults, expander)
    quads = []
    for run in converter.lines():
        for line in run.decode().split("\n")[:-1]:
            if quad := nquads.split_written(line):
                quads.append(quad)
            else:
                converter.report_bad_term()
    return quads


def _lines(text: Iterator[bytes], faults: Faults) -> list[Quad]:
    quads = []
    for first, run in whole_lines(text, faults.name):
        lines = run.decode().split("\n")
        for parsed in nquads.parse_lines(lines, faults.reading.base):
            if len(parsed) == 2:
                faults.report(first + lines.index(parsed[0]), parsed[1])
            else:
                quads.append(parsed)
    return quads
