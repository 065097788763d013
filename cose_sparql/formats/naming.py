"""The format that an output file's name stands for."""

from collections.abc import Sequence
from pathlib import PurePath

from cose_sparql.model.errors import InputError

_FORMAT_OF = {
    **{f".{name}": name for name in ("csv", "html", "json", "jsonld", "shex", "shexj", "shapemap")},
    ".htm": "html",
    ".md": "markdown",
    ".nt": "ntriples",
    ".prom": "prometheus",
    ".rdf": "rdfxml",
    ".shexc": "shex",
    ".smap": "shapemap",
    ".ttl": "turtle",
    ".txt": "text",
    ".xml": "junit",
}
_ALSO = {"json": ("jsonld", "shexj"), "junit": ("rdfxml",), "text": ("table",), "turtle": ("void",)}


def formats_named_by(file: str) -> tuple[str, ...]:
    """The usual one first. There is none for a name that says nothing."""
    named = _FORMAT_OF.get(PurePath(file).suffix.lower())
    return (named, *_ALSO.get(named, ())) if named else ()


def format_for(file: str, choices: Sequence[str]) -> str:
    """The one that the name stands for, or else the first. No file gets a syntax that belies it."""
    named = formats_named_by(file)
    if fitting := [name for name in named if name in choices]:
        return fitting[0]
    if named and "text" not in named:
        hint = " `cose report` writes a page." * ("html" in named)
        raise InputError(
            f"The name {file} suggests {PurePath(file).suffix[1:].upper()}, but this result is "
            f"written as {' or '.join(choices)}.{hint}"
        )
    return choices[0]
