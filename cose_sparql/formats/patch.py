"""RDF Patch, in its text form: https://afs.github.io/rdf-patch/"""

import re
from collections.abc import Callable, Iterable, Iterator

import pyoxigraph as ox

from cose_sparql.formats.nquads import (
    Faults,
    Quad,
    has_quoted_triple,
    is_label,
    is_statement,
    parse_statement,
    parse_with_quoted_triples,
    problem_in,
)
from cose_sparql.formats.recognition import PATCH_EXTENSIONS
from cose_sparql.model.changes import Changes
from cose_sparql.model.terms import Term, iri_of, is_iri, is_literal, written_iri

EXTENSIONS = PATCH_EXTENSIONS

_ROW = re.compile(r"[ \t]*([A-Z]+)(?![\w:])[ \t]*(.*)", re.DOTALL)
_STRING = r'"(?:[^"\\]|\\.)*+"'
_BRACKETED_LABEL = re.compile(rf"{_STRING}|<(_:[^>\s]+)>")
_TERM = re.compile(
    rf"""<<\(?|\)?>>|(?:{_STRING}|'(?:[^'\\]|\\.)*+'|<[^<>\s]*>|[^\s"'<#)>])+|#.*|\S"""
)
_LABEL = re.compile(rf"{_STRING}|<[^<>\s]*>|(_:[^ ]+)")
_DUMPED_BY_JENA = re.compile(r"_:B([0-9a-f]{32}|[0-9a-f]{8}(?:X2D[0-9a-f]{4,12}){4})")
_DEFAULT_GRAPH = ("<urn:x-arq:DefaultGraph>", "<urn:x-arq:DefaultGraphNode>")
_PREFIX = re.compile(r'"?([^\s":]*):?"?\s+["<]([^">]*)[">]')


def read_patch(
    lines: Iterable[tuple[int, str]], faults: Faults, identifiers: set[Term]
) -> Iterator[tuple[bool, Quad]]:
    """The committed rows in order, each as whether it adds, and the quad.

    The blank nodes that are written as `<_:label>` are added to `identifiers`.
    """
    prefixes: dict[str, str] = {}
    transaction: list[tuple[bool, Quad]] | None = None
    begun = 0
    for number, line in lines:
        if not is_statement(line):
            continue
        row = _ROW.fullmatch(line)
        code, rest = row.groups() if row else ("", "")
        if code in ("A", "D"):
            try:
                quads = _quads(_unbracketed(rest, identifiers), prefixes, faults.reading.base)
            except SyntaxError as error:
                faults.report(number, problem_in(error))
                continue
            changes = [(code == "A", quad) for quad in quads]
            if transaction is None:
                yield from changes
            else:
                transaction += changes
        elif code in ("TX", "TB"):
            if transaction is not None:
                faults.report(number, f"the transaction of line {begun} is still open", False)
            transaction, begun = [], number
        elif code in ("TC", "TA"):
            if transaction is None:
                faults.report(number, f"{code} ends a transaction, and none is open", False)
            elif code == "TC":
                yield from transaction
            transaction = None
        elif code == "PA" and (declared := _PREFIX.match(rest)):
            prefixes[declared[1]] = declared[2]
        elif code not in ("H", "PD", "Z"):
            faults.report(
                number, "not a row of RDF Patch, which starts with A, D, TX, TC or the like"
            )
    if transaction is not None:
        faults.report(begun, "this transaction never ends. Is the file cut off?", False)


def as_jena_dumps(node: Term) -> Term:
    """The label that Jena writes in a dump for the node that it calls `<_:label>` in a patch."""

    def escaped(found: re.Match[str]) -> str:
        return "XX" if found[0] == "X" else f"X{ord(found[0]):02X}"

    return "_:B" + re.sub("[^A-WYZa-z0-9]", escaped, node[2:])


def with_labels(term: Term, relabel: Callable[[Term], Term]) -> Term:
    """Apply a function to a blank node, or to those within a triple term."""
    if is_literal(term):
        return term
    return _LABEL.sub(lambda found: relabel(found[1]) if found[1] else found[0], term)


def _unbracketed(row: str, identifiers: set[Term]) -> str:
    def label(found: re.Match[str]) -> str:
        if not (node := found[1]):
            return found[0]
        if not is_label(node[2:]):
            return f" {as_jena_dumps(node)} "
        identifiers.add(node)
        return f" {node} "

    return _BRACKETED_LABEL.sub(label, row) if "<_:" in row else row


def _quads(text: str, prefixes: dict[str, str], base: str | None) -> list[Quad]:
    """One, and for each quoted triple a further one that reifies it."""
    try:
        quads = parse_statement(text, ox.RdfFormat.N_QUADS)
    except SyntaxError:
        if has_quoted_triple(text):
            return parse_with_quoted_triples(text, base)
        # Rows may use Turtle's short forms, such as a bare number or a prefixed name.
        terms = _terms(text)
        if len(terms) not in (4, 5) or terms[-1] != ".":
            raise
        declared = "".join(f"PREFIX {name}: <{iri}> " for name, iri in prefixes.items())
        trig = f"{declared} {''.join(terms[3:-1])} {{ {' '.join(terms[:3])} }}"
        quads = parse_statement(trig, ox.RdfFormat.TRIG, base)
    if len(quads) != 1:
        raise SyntaxError("a row holds one triple or quad")
    s, p, o, graph = quads[0]
    return [(s, p, o, "" if graph in _DEFAULT_GRAPH else graph)]


def _terms(row: str) -> list[str]:
    """Split a row into its terms and its final dot."""
    terms: list[str] = []
    depth = 0
    for token in _TERM.findall(row):
        if depth:
            terms[-1] += f" {token}"
        elif not token.startswith("#"):
            terms.append(token)
        depth += (token == "<<(") - (token == ")>>")
    if terms and terms[-1] != "." and terms[-1].endswith("."):
        terms[-1:] = terms[-1][:-1], "."
    return terms


def write_patch(changes: Changes) -> str:
    rows = [
        f"{code} {' '.join(map(_written, triple))} .\n"
        for code, triples in (("D", changes.removed), ("A", changes.added))
        for triple in sorted(triples)
    ]
    return "".join(["TX .\n", *rows, "TC .\n"])


def _written(term: Term) -> str:
    return written_iri(iri_of(term)) if is_iri(term) else with_labels(term, _as_identifier)


def _as_identifier(node: Term) -> str:
    """Jena drops the first character of a bare label, and knows its own nodes by their ids."""
    dumped = _DUMPED_BY_JENA.fullmatch(node)
    return f"<_:{dumped[1].replace('X2D', '-')}>" if dumped else f"<{node}>"
