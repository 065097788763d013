"""What a misspelt name may have meant."""

import difflib
from collections import defaultdict
from collections.abc import Collection, Iterable

from cose_sparql.model.prefixes import split


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to end a message with, or nothing."""
    near = difflib.get_close_matches(word.lower(), [*known], n=1)
    return f" Did you mean {near[0]!r}?" if near and near[0] != word else ""


def iris_like(wanted: str, iris: Collection[str]) -> str:
    """By local names, because the IRIs of one namespace all look alike."""
    by_name = defaultdict(list)
    for iri in sorted(iris):
        by_name[_local_name(iri)].append(iri)
    name = _local_name(wanted)
    names = [name] if name in by_name else difflib.get_close_matches(name, by_name)
    if near := [iri for close in names for iri in by_name[close]][:3]:
        return f" Did you mean {' or '.join(near)}?"
    return f" It has, for example: {', '.join(sorted(iris)[:3])}." if iris else ""


def _local_name(iri: str) -> str:
    return split(iri.rstrip("/#"))[1].casefold()
