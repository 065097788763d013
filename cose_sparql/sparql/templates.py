"""Render the templates in `queries/`. No text gets into a query except as an escaped term."""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import jinja2
import pyoxigraph
from markupsafe import Markup

from cose_sparql.model import conditions, facets, terms
from cose_sparql.model.errors import InputError
from cose_sparql.sparql.dialects import HIDDEN_PLACES, STANDARD, Dialect

_PACKAGE = Path(__file__).parents[1]
_REMEMBERED = 2**16
_RESOLVED = re.compile(r"(?i)/\.\.?(?:[/?#]|$)|^file:(?!//)")
_SAFE = Markup, int
_VARIABLE = re.compile(r"\?\w+")
# From the fastest to the plainest: the folder that overrides the standard templates, by default the
# engine's, and where the query itself is looked for. `basic` does without parts of SPARQL 1.1.
_FORMS = (None, ""), (None, "standard/"), ("standard", ""), ("basic", "")
FORMS = len(_FORMS)


@lru_cache(maxsize=_REMEMBERED)
def can_write(iri: str) -> bool:
    """Whether every server takes this IRI in a query, and reads it as it stands."""
    try:
        pyoxigraph.NamedNode(iri)
    except ValueError:
        return False
    # Jena resolves the dot segments even of an absolute IRI, and gives file:x a directory.
    return "\ufffd" not in iri and not _RESOLVED.search(iri)


@lru_cache(maxsize=_REMEMBERED)
def _iri(value: str) -> Markup:
    if not terms.is_absolute_iri(value):
        raise InputError(f"{value!r} is not an IRI that a query can hold.")
    return Markup(terms.iri(value))


def _string(value: str) -> Markup:
    # Some parsers resolve \u before they read strings, even after an escaped backslash. Writing
    # such a u as an escape of its own reads the same under both rules.
    quoted = terms.literal(value)
    escaped = re.sub(r"\\\\([uU])|\\.", lambda m: rf"\\\u{ord(m[1]):04X}" if m[1] else m[0], quoted)
    return Markup(escaped)


def _term(value: str | int) -> Markup | int:
    """A number, an IRI, or a string that holds an IRI which no query could."""
    if isinstance(value, int):
        return value
    return _iri(value) if can_write(value) else _string(value)


def _literal(term: terms.Term) -> Markup:
    text, datatype = _string(terms.text_of(term)), terms.datatype_of(term)
    if language := facets.language_of(term):
        return Markup(f"{text}@{re.sub('[^a-z0-9-]', '', language)}")
    return text if datatype == terms.XSD_STRING else Markup(f"{text}^^{_iri(datatype)}")


def _only_safe(value: object) -> object:
    if isinstance(value, _SAFE) or (isinstance(value, str) and _VARIABLE.fullmatch(value)):
        return value
    raise TypeError(f"a template prints {value!r} without a filter")


@cache
def _environment(engine: str, dialect: Dialect) -> jinja2.Environment:
    # The wheel has the templates inside the package, and a checkout has them beside it.
    root = _PACKAGE / "queries" if (_PACKAGE / "queries").is_dir() else _PACKAGE.parent / "queries"
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [
                jinja2.FileSystemLoader([root / engine, root]),
                jinja2.PrefixLoader({"standard": jinja2.FileSystemLoader(root)}),
            ]
        ),
        autoescape=True,
        finalize=_only_safe,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        iri=_iri,
        string=_string,
        term=_term,
        literal=_literal,
        relation={sign: Markup(sign) for sign in ("<", "<=", ">", ">=")}.__getitem__,
        for_kind=conditions.for_kind,
        sort_of=lambda condition: type(condition).__name__,
    )
    tests: dict[str, Any] = {
        "writable": can_write,
        "always": lambda condition: condition == conditions.ALWAYS,
        "never": lambda condition: condition == conditions.NEVER,
        "number_term": lambda term: terms.datatype_of(term) in facets.NUMBERS,
    }
    environment.tests.update(tests)
    environment.globals.update(
        dialect=dialect, beyond_16_bits=facets.BEYOND_16_BITS, hidden_places=HIDDEN_PLACES
    )
    return environment


def render(
    template: str, context: Mapping[str, object], dialect: Dialect = STANDARD, form: int = 0
) -> str:
    """A query in one of its forms, which all give the same answer. Many are the same text."""
    folder, prefix = _FORMS[form]
    environment = _environment(folder or dialect.name, dialect)
    name = f"{template}.rq.j2"
    text = environment.select_template([prefix + name, name]).render(context)
    return "\n".join(line.rstrip() for line in text.split("\n") if line.strip())
