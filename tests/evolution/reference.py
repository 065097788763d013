"""Transactions and code lengths, the slow and obvious way."""

from collections import Counter, defaultdict
from math import log2

import pyoxigraph as ox

from tests.support.reference_counts import RDF_TYPE


def transactions(triples, typing=RDF_TYPE):
    """By the N-Triples text of each resource."""
    classes, items = defaultdict(set), defaultdict(set)
    triples = [tuple(triple) for triple in triples]
    for s, p, o in triples:
        if p.value == typing and isinstance(o, ox.NamedNode):
            classes[s].add(o.value)
            items[s].add(("class", "", o.value))
    for s, p, o in triples:
        if p.value != typing:
            items[s] |= {("out", p.value, cls) for cls in ["", *classes.get(o, ())]}
            if isinstance(o, ox.NamedNode | ox.BlankNode):
                items[o] |= {("in", p.value, cls) for cls in ["", *classes.get(s, ())]}
    return {str(node): frozenset(found) for node, found in items.items()}


def of_text(text):
    return transactions(quad.triple for quad in ox.parse(text, ox.RdfFormat.N_TRIPLES))


def named(by_node):
    return {node: found for node, found in by_node.items() if node[0] == "<"}


def cover(patterns, transaction):
    used, left = [], set(transaction)
    for pattern in patterns:
        if pattern <= left:
            used.append(pattern)
            left -= pattern
    return used


def usages(patterns, rows):
    return Counter(pattern for row in rows for pattern in cover(patterns, row))


def total_size(patterns, rows):
    usage, items = usages(patterns, rows), Counter(item for row in rows for item in row)
    return sum(
        (n + 1) * -log2(n / usage.total()) + sum(-log2(items[i] / items.total()) for i in pattern)
        for pattern, n in usage.items()
    )


def bits(table, rows, alongside=()):
    usage = {code.pattern: code.usage + 1 for code in table.codes}
    for row in [*rows, *alongside]:
        for item in row:
            usage.setdefault(frozenset([item]), 1)
    total = sum(usage.values())
    return sum(-log2(usage[pattern] / total) for row in rows for pattern in cover(usage, row))
