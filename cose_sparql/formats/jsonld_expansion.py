"""Expand JSON-LD with PyLD, which follows the whole standard and can load contexts."""

import json
import re
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import urljoin

from cose_sparql.formats.nquads import BAD_IRI, Faults
from cose_sparql.formats.reading import MAX_NESTING
from cose_sparql.model.errors import CoseError, InputError
from cose_sparql.model.terms import SCHEME
from cose_sparql.model.urls import is_url, public_url

LoadContext = Callable[[str, str], tuple[str, Any]]
"""For a context's URL and that of the document: where the context is, and its `@context`."""

_MOST_CONTEXTS = 100
_CALLS_PER_LEVEL = 8
_MEANT_AS_IRI = re.compile(rf"{SCHEME}\S")
"""PyLD drops a property whose IRI holds a space as if no context mapped it."""


@dataclass(frozen=True)
class Expanded:
    text: bytes
    unmapped: list[str]
    """The keys that were left out."""


class Expander:
    """Keeps the contexts that it has processed, for the next document."""

    def __init__(self, load: LoadContext) -> None:
        self._load = load
        self._processed: dict[str, Any] = {}

    def expand(self, document: Any, home: str, base: str, faults: Faults) -> Expanded:
        from pyld import ContextResolver

        warnings.filterwarnings("ignore", module="pyld")  # They quote its source code.

        def load(url: str, _options: object) -> dict[str, Any]:
            place, context = self._load(url, home)
            return {
                "document": {"@context": _as_loaded(context, place)},
                "documentUrl": place,
                "contextUrl": None,
                "contentType": "application/ld+json",
                "tag": "static",
            }

        if len(self._processed) > _MOST_CONTEXTS:
            self._processed.clear()
        unmapped: dict[str | None, None] = {}
        resolver = ContextResolver(self._processed, load, _MOST_CONTEXTS)
        options = {"base": base, "documentLoader": load, "contextResolver": resolver}
        usual_depth = sys.getrecursionlimit()
        sys.setrecursionlimit(max(usual_depth, _CALLS_PER_LEVEL * MAX_NESTING))
        try:
            if base != home:
                _resolve_links(document, home)
            nodes = _processor(unmapped.setdefault).expand(document, options)
            text = json.dumps(nodes, ensure_ascii=False, allow_nan=False).encode()
        except Exception as error:  # Faulty input makes PyLD raise Python's errors too.
            raise _explained(error, faults.name) from None
        finally:
            sys.setrecursionlimit(usual_depth)
        keys = [key for key in unmapped if key]
        for iri in filter(_MEANT_AS_IRI.match, keys):
            faults.report(None, f"{BAD_IRI}: {iri[:200]!r}")
        return Expanded(text, [key for key in keys if not _MEANT_AS_IRI.match(key)])


def _processor(on_dropped_key: Callable[[str | None], object]) -> Any:
    from pyld.jsonld import JsonLdProcessor

    class Processor(JsonLdProcessor):  # type: ignore[misc]
        def _expand_iri(
            self, context: Any, value: Any, base: str | None = None, *rest: Any, **named: Any
        ) -> Any:
            """Keep a value such as "@name" as a faulty IRI, where PyLD drops it without a word."""
            iri = super()._expand_iri(context, value, base, *rest, **named)
            is_value = base is not None and isinstance(value, str)
            return f"<{value}>" if iri is None and is_value and value.startswith("@") else iri

    return Processor(on_property_dropped=on_dropped_key)


def _as_loaded(context: Any, place: str) -> Any:
    """Copy a context from elsewhere. Its links start from its own place, and it sets no base."""
    holder = {"@context": json.loads(json.dumps(context))}
    _resolve_links(holder, place)
    for entry in holder["@context"] if isinstance(context, list) else [holder["@context"]]:
        if isinstance(entry, dict):
            entry.pop("@base", None)
    return holder["@context"]


def _resolve_links(value: Any, place: str) -> None:
    def resolved(link: Any) -> Any:
        if not isinstance(link, str):
            return link
        if is_url(place) and not is_url(urljoin(place, link)):
            raise InputError(f"{public_url(place)} names a JSON-LD context that is not on the web.")
        return urljoin(place, link)

    waiting = [value]
    while waiting:
        value = waiting.pop()
        if isinstance(value, list):
            waiting += value
        elif isinstance(value, dict):
            for key in value.keys() & {"@context", "@import"}:
                links = value[key]
                value[key] = [*map(resolved, links)] if isinstance(links, list) else resolved(links)
            waiting += value.values()


def _explained(error: BaseException, name: str) -> CoseError:
    causes = [error]
    while cause := causes[-1].__cause__:
        causes.append(cause)
    for cause in causes:
        if isinstance(cause, CoseError):
            return cause
        if isinstance(cause, RecursionError):
            return InputError(f"{name} is nested too deeply for its contexts to be applied.")
    last = causes[-1]
    problem = str(last.args[0] if last.args and hasattr(last, "code") else last)
    problem = re.sub(r"^Invalid JSON-LD syntax; ", "", problem).rstrip(".")
    details = getattr(last, "details", None)
    if isinstance(details, dict) and isinstance(details.get("term"), str):
        problem += f" (the term {details['term'][:100]!r})"
    return InputError(f"{name} is not valid JSON-LD: {problem[:300]}.")
