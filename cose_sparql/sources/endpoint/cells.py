"""The four questions that together give Ψ's counts on properties."""

from cose_sparql.model import psi
from cose_sparql.model.psi import PropertyCounts
from cose_sparql.model.terms import text_of
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.dialects import WKT, Dialect
from cose_sparql.sparql.splitting import Question

_KINDS = (psi.KIND_IRI, psi.KIND_BLANK, psi.KIND_TRIPLE)
_VALUE_TYPE = {
    "literal_values": lambda term: psi.datatype_type(text_of(term)),
    "class_values": lambda term: psi.class_type(text_of(term)),
    "untyped_values": lambda term: _KINDS[number_in(term)],
}
# Virtuoso 7.2.16 says the first in DATATYPE, and the second whenever it gives out the value.
_ON_VIRTUOSO = {
    psi.datatype_type(WKT): psi.datatype_type("http://www.openlinksw.com/schemas/virtrdf#Geometry")
}
TEMPLATES = (*_VALUE_TYPE, "cardinality")


def add_rows(counts: PropertyCounts, dialect: Dialect, question: Question, rows: list[Row]) -> None:
    respelt = _ON_VIRTUOSO if dialect.is_virtuoso else {}
    for row in rows:
        if "c" not in row or "p" not in row:  # Some engines make a group of no match at all.
            continue
        cell, entities = (text_of(row["c"]), text_of(row["p"])), number_in(row["entities"])
        if question.template == "cardinality":
            counts.cardinality[*cell, number_in(row["k"])] += entities
        else:
            value_type = _VALUE_TYPE[question.template](row["t"])
            key = *cell, respelt.get(value_type, value_type)
            counts.support[key] += entities
            counts.values[key] += number_in(row["n"])
