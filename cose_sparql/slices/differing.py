"""The triples that differ between two dumps in slices.

Triples without blank nodes are compared where they lie. The others are compared by content, in
clusters that hang together through blank nodes and may span slices. Such a triple is sent once to
the slice of each of its blank nodes. A fragment is whole once it holds both copies of each link,
and until then it moves on, to where the fragments that share a link with it go.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

from cose_sparql.model.blank_components import avoiding, blank_labels, canonical, components_of
from cose_sparql.model.changes import Changes
from cose_sparql.model.prefixes import short_hash
from cose_sparql.model.terms import Term, Triple
from cose_sparql.slices.cutting import Slice
from cose_sparql.slices.exchange import Exchange, Parcel
from cose_sparql.slices.workers import Workers
from cose_sparql.sources.files.database import Database
from cose_sparql.sources.files.quads import FILE_MARK, HAS_BLANK, Quads
from cose_sparql.sources.files.revision import Revision

_SIDES = ("old", "new")
_COPY = ("side", "node", *"spo")
_WHOLE = ("content", "side", "cluster", *"spo")


def changes_between(workers: Workers, old: Sequence[Slice], new: Sequence[Slice]) -> Changes:
    found, sent = Changes(), []
    for ground, parcels in workers.each("Comparing", _compare, old, new):
        found.added += ground.added
        found.removed += ground.removed
        sent.append(parcels)
    copies = workers.exchange.by_slice(sent)
    unmatched: dict[str, set[Triple]] = {side: set() for side in _SIDES}
    for rows in workers.each("Matching", _match, _whole_clusters(workers, copies)):
        for side, triple in rows:
            unmatched[side].add(triple)
    removed, added = _as_labelled_in_the_files(workers, copies, unmatched)
    return Changes(
        sorted([*found.added, *added - removed]), sorted([*found.removed, *removed - added])
    )


def _compare(exchange: Exchange, old: Slice, new: Slice) -> tuple[Changes, list[Parcel]]:
    # If every label has a mark, none that merely looks marked loses its end later.
    marked = (replace(one, marks_files=True) for one in (old, new))
    with exchange.database() as db:
        tables = [db.table(f"FROM {one.triples(exchange, db)}") for one in marked]
        before, after = (
            Quads(db, db.table(f"SELECT DISTINCT *, '' AS g FROM {table} WHERE NOT {HAS_BLANK}"))
            for table in tables
        )
        blank = " UNION ".join(
            f"SELECT '{side}' AS side, {end} AS node, s, p, o FROM {table} WHERE {end}[1] = '_'"
            for side, table in zip(_SIDES, tables, strict=True)
            for end in "so"
        )
        copies = exchange.send(db, f"SELECT *, {exchange.home('node')} AS slice FROM ({blank})")
        return Revision.between(before, after).changes_by_content(), copies


def _whole_clusters(workers: Workers, fragments: list[list[Parcel]]) -> list[list[Parcel]]:
    """Alike ones are in one slice. Each round joins a good share of what is left."""
    whole, by_slice = [], workers.exchange.by_slice
    for number in count():
        if not (waiting := [parcels for parcels in fragments if parcels]):
            break
        joined = list(workers.each("Joining", _join, waiting, salt=str(number)))
        whole += [done for done, _ in joined]
        fragments = by_slice(moving for _, moving in joined)
    return [parcels for parcels in by_slice(whole) if parcels]


def _join(
    exchange: Exchange, parcels: list[Parcel], salt: str
) -> tuple[list[Parcel], list[Parcel]]:
    whole: list[tuple[str, ...]] = []
    moving: list[tuple[str, ...]] = []
    with exchange.database() as db:
        copies = exchange.receive(db, parcels, *_COPY)
        for side in _SIDES:
            held: dict[Triple, set[Term]] = defaultdict(set)
            for _, node, s, p, o in db.rows(f"FROM {copies} WHERE side = '{side}'"):
                held[s, p, o].add(node)
            for cluster in components_of(held):
                if loose := blank_labels(
                    one for one in cluster if held[one] != blank_labels([one])
                ):
                    target = min(short_hash(salt, node, length=16) for node in loose)
                    moving += [(target, side, node, *t) for t in cluster for node in held[t]]
                else:
                    content = short_hash(*map(" ".join, sorted(canonical(cluster))), length=64)
                    name = min(blank_labels(cluster))
                    whole += [(content, content, side, name, *triple) for triple in cluster]
        return _send(exchange, db, _WHOLE, whole), _send(exchange, db, _COPY, moving)


def _send(
    exchange: Exchange, db: Database, columns: Sequence[str], rows: Sequence[Sequence[str]]
) -> list[Parcel]:
    """Rows with the same first value, which is none of the columns, go to the same slice."""
    if not rows:
        return []
    table, home = db.table_of(["target", *columns], rows), exchange.home("target")
    return exchange.send(db, f"SELECT * EXCLUDE target, {home} AS slice FROM {table}")


def _match(exchange: Exchange, parcels: list[Parcel]) -> list[tuple[str, Triple]]:
    """The triples of the clusters that have no twin on the other side."""
    with exchange.database() as db:
        rows = db.table(f"FROM {exchange.receive(db, parcels, *_WHOLE)}")
        uneven = f"""
            SELECT content FROM {rows} GROUP BY content
            HAVING count_if(side = 'old') != count_if(side = 'new')
        """
        found = db.rows(f"""
            SELECT content, side, list((s, p, o)) FROM {rows} WHERE content IN ({uneven})
            GROUP BY content, side, cluster
        """)
    alike: dict[tuple[str, str], set[frozenset[Triple]]] = defaultdict(set)
    for content, side, cluster in found:
        alike[content, side].add(frozenset(cluster))
    unmatched = []
    for (content, side), clusters in alike.items():
        others = alike.get((content, "new" if side == "old" else "old"), set())
        # Those that kept their labels too are each other's twins first.
        surplus = sorted(map(sorted, clusters - others))[: max(0, len(clusters) - len(others))]
        unmatched += [(side, triple) for cluster in surplus for triple in cluster]
    return unmatched


def _as_labelled_in_the_files(
    workers: Workers, copies: list[list[Parcel]], unmatched: dict[str, set[Triple]]
) -> tuple[set[Triple], set[Triple]]:
    """Old labels keep their meaning, and a new node takes none from a node that stays."""
    asked = {(_bare(label),) for triples in unmatched.values() for label in blank_labels(triples)}
    if not asked:
        return set(), set()
    with workers.exchange.database() as db:
        table, home = db.table_of(["label"], asked), workers.exchange.home("label")
        sent = workers.exchange.send(db, f"SELECT label, {home} AS slice FROM {table}")
    names: dict[str, dict[Term, Term]] = {side: {} for side in _SIDES}
    for rows in workers.each("Naming", _namesakes, copies, workers.exchange.by_slice([sent])):
        for side, nodes in rows:
            names[side] |= {node: node if len(nodes) > 1 else _bare(node) for node in nodes}
    removed, added = (_renamed(unmatched[side], names[side]) for side in _SIDES)
    return removed, avoiding(set(names["old"].values()) - blank_labels(removed), added)


def _namesakes(
    exchange: Exchange, copies: list[Parcel], labels: list[Parcel]
) -> list[tuple[str, list[Term]]]:
    """For each side and label, the nodes that have it: one for each document that uses it."""
    with exchange.database() as db:
        nodes = exchange.receive(db, copies, "side", "node")
        label = f"regexp_replace(node, '{re.escape(FILE_MARK)}[0-9]+$', '')"
        return db.rows(f"""
            SELECT side, list(DISTINCT node) FROM {nodes}
            WHERE {label} IN (FROM {exchange.receive(db, labels, "label")}) GROUP BY side, {label}
        """)


def _bare(label: Term) -> Term:
    return label.rpartition(FILE_MARK)[0]


def _renamed(triples: Iterable[Triple], names: dict[Term, Term]) -> set[Triple]:
    return {(names.get(s, s), p, names.get(o, o)) for s, p, o in triples}
