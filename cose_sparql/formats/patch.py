"""RDF Patch, in its text form: https://afs.github.io/rdf-patch/"""

import re
from collections.abc import Iterable, Iterator

import pyoxigraph as ox

from cose_sparql.formats.nquads import Faults, Quad, is_statement, parse_statement, problem_in
from cose_sparql.formats.recognition import PATCH_EXTENSIONS
from cose_sparql.model.changes import Changes
from cose_sparql.model.terms import Term, iri_of, is_iri, written_iri

EXTENSIONS = PATCH_EXTENSIONS

_ROW = re.compile(r"[ \t]*([A-Z]+)(?![\w:])[ \t]*(.*)", re.DOTALL)
_STRING = r'"(?:[^"\\]|\\.)*+"'
_BRACKETED_LABEL = re.compile(rf"{_STRING}|<(_:[^>\s]+)>")
_TERM = re.compile(rf"""(?:{_STRING}|'(?:[^'\\]|\\.)*+'|<[^<>\s]*>|[^\s"'<#])+|#.*""")
_PREFIX = re.compile(r'"?([^\s":]*):?"?\s+["<]([^">]*)[">]')


def read_patch(lines: Iterable[tuple[int, str]], faults: Faults) -> Iterator[tuple[bool, Quad]]:
    """The committed rows in order, each as whether it adds, and the quad."""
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
                change = code == "A", _quad(rest, prefixes, faults.reading.base)
            except SyntaxError as error:
                faults.report(number, problem_in(error))
                continue
            if transaction is None:
                yield change
            else:
                transaction.append(change)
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


def _quad(text: str, prefixes: dict[str, str], base: str | None) -> Quad:
    if "<_:" in text:
        text = _BRACKETED_LABEL.sub(lambda found: found[1] or found[0], text)
    try:
        quads = parse_statement(text, ox.RdfFormat.N_QUADS)
    except SyntaxError:
        # Rows may use Turtle's short forms, such as a bare number or a prefixed name.
        terms = [term for term in _TERM.findall(text) if not term.startswith("#")]
        if terms and terms[-1] != "." and terms[-1].endswith("."):
            terms[-1:] = terms[-1][:-1], "."
        if len(terms) not in (4, 5) or terms[-1] != ".":
            raise
        declared = "".join(f"PREFIX {name}: <{iri}> " for name, iri in prefixes.items())
        trig = f"{declared} {''.join(terms[3:-1])} {{ {' '.join(terms[:3])} }}"
        quads = parse_statement(trig, ox.RdfFormat.TRIG, base)
    if len(quads) != 1:
        raise SyntaxError("a row holds one triple or quad")
    return quads[0]


def write_patch(changes: Changes) -> str:
    rows = [
        f"{code} {' '.join(map(_written, triple))} .\n"
        for code, triples in (("D", changes.removed), ("A", changes.added))
        for triple in sorted(triples)
    ]
    return "".join(["TX .\n", *rows, "TC .\n"])


def _written(term: Term) -> str:
    return written_iri(iri_of(term)) if is_iri(term) else term
