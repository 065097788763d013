"""Write an event stream as TriG, with a named graph for each activity.

All links are relative, so the files work wherever they are served. Each page links to the one
before it and never changes. Only the index does, which links to the newest.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from cose_sparql.formats import ldes
from cose_sparql.formats.nquads import Quad
from cose_sparql.model.members import Member
from cose_sparql.model.plain import from_plain, to_plain
from cose_sparql.model.terms import COSE, XSD, Term, iri, is_blank, literal, text_of
from cose_sparql.model.versions import LogPosition

INDEX = "index.trig"
FORMAT = 1

_STREAM = f"<{INDEX}#stream>"
_HEAD = iri(COSE + "publisherState")
_PREFIXES = "".join(
    f"@prefix {name}: <{namespace}> .\n"
    for name, namespace in (("as", ldes.AS), ("ldes", ldes.LDES), ("tree", ldes.TREE), ("xsd", XSD))
)
_ABOUT_THE_STREAM = f"""{_PREFIXES}
{_STREAM} a ldes:EventStream ;
  ldes:timestampPath as:published ;
  ldes:versionOfPath as:object ;
  ldes:versionCreateObject as:Create ;
  ldes:versionUpdateObject as:Update ;
  ldes:versionDeleteObject as:Delete .
"""


@dataclass(frozen=True)
class Head:
    """What the next publication builds on. It stands in the index, so both change at once."""

    format: int
    pages: int = 0
    newest: str | None = None
    latest: str | None = None
    """No member is later than this time."""
    changes: LogPosition | None = None
    """The captured changes that were published last."""


def head_in(index: Iterable[Quad]) -> Head | None:
    """Raises ValueError, KeyError, TypeError or AttributeError if it is damaged."""
    for _, p, o, _ in index:
        if p == _HEAD:
            plain = json.loads(text_of(o))
            return from_plain(Head, plain) if plain["format"] == FORMAT else Head(plain["format"])
    return None


def write_index(head: Head) -> str:
    state = literal(json.dumps(to_plain(head)))
    return (
        f"{_ABOUT_THE_STREAM}{_STREAM} tree:view <> .\n"
        f"<> a tree:Node ; {_HEAD} {state} .\n{_link(head)}"
    )


def write_page(members: Sequence[Member], before: Head) -> str:
    start = f"{_ABOUT_THE_STREAM}<> a tree:Node ; ldes:immutable true .\n{_link(before)}"
    return start + "".join(line for n, one in enumerate(members, 1) for line in _member(n, one))


def _link(head: Head) -> str:
    if head.newest is None:
        return ""
    return (
        f"<> tree:relation [ a tree:LessThanOrEqualToRelation ; tree:node <{head.newest}> ;\n"
        f'  tree:path as:published ; tree:value "{head.latest}"^^xsd:dateTime ] .\n'
    )


def _member(number: int, member: Member) -> Iterator[str]:
    def own(term: Term) -> str:
        # Two versions of an entity have the same labels, and a page may hold both.
        return f"{term}v{number}" if is_blank(term) else term

    yield (
        f"\n{_STREAM} tree:member <#{number}> .\n<#{number}> a as:{member.kind} ; "
        f'as:object {member.subject} ; as:published "{member.time}"^^xsd:dateTime .\n'
    )
    if member.triples:
        yield f"<#{number}> {{\n"
        for subject, triples in groupby(member.triples, key=lambda triple: triple[0]):
            said = " ;\n  ".join(f"{p} {own(o)}" for _, p, o in triples)
            yield f"{own(subject)} {said} .\n"
        yield "}\n"
