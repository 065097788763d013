"""The text of a JSON-LD document, and what must be known of it before pyoxigraph reads it."""

import json
import mmap
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from cose_sparql.formats.allowance import Allowance
from cose_sparql.formats.compression import BLOCK_BYTES
from cose_sparql.formats.nquads import Faults, Quad, label_for
from cose_sparql.formats.reading import MAX_LINE_BYTES, USUAL_TRIPLE_BYTES
from cose_sparql.formats.screening import TOO_LONG, check_json
from cose_sparql.model.terms import RDF, is_blank, literal
from cose_sparql.progress import notices

Text = bytes | mmap.mmap

_LONGEST_PARSED_BYTES = 4 * 2**20
"""pyoxigraph's JSON parser gives up on a string of about 8 MiB."""
_KEPT_START = 1000

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"')
_CONTEXT_KEY = re.compile(rb'"(?:@|\\u0040)context"\s*:\s*')
_LONG_WORD = re.compile(rb'"[^"\s]{%d}' % USUAL_TRIPLE_BYTES)
_FALSE_KEYWORD = re.compile(
    rb'"(?:@|\\u0040)(?!(?:id|type|vocab|json|none|set|list|graph|index|language|value|reverse|nest'
    rb'|included|direction)")[A-Za-z]+"(?!\s*:)'
)
_STAND_IN = re.compile(r"x[0-9a-f]{32}")


@contextmanager
def opened(blocks: Iterable[bytes], faults: Faults) -> Iterator[mmap.mmap]:
    """Screen the text, and give all of it at once without holding it in memory."""
    with tempfile.TemporaryFile() as file:

        def copied() -> Iterator[bytes]:
            for block in blocks:
                file.write(block)
                yield block

        check_json(copied(), faults)
        file.flush()
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
            yield text


def parsed(text: Text, faults: Faults) -> Any:
    """The document as Python's values. Of a key that stands twice in an object, the last counts."""
    repeated: list[str] = []

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            repeated.extend(key for key, value in pairs if result[key] != value)
        return result

    try:
        document = json.loads(text[:], object_pairs_hook=as_object)
    except ValueError as error:
        problem = f"not valid JSON ({getattr(error, 'msg', error)})"
        faults.report(getattr(error, "lineno", None), problem, skippable=False)
    if repeated:
        notices.warning(
            "%s: the key %r stands twice in one object, and only its last value is read.",
            *(faults.name, repeated[0][:100]),
        )
    return document


def has_only_plain_contexts(text: Text) -> bool:
    """Whether each context is inline, and none is scoped to a type or a property."""
    end = 0
    while key := _CONTEXT_KEY.search(text, end):
        source = _value_at(text, key.end())
        if source is None or _CONTEXT_KEY.search(source) or b'import"' in source:
            return False
        context = json.loads(source)
        if any(isinstance(one, str) for one in (context if type(context) is list else [context])):
            return False
        end = key.end() + len(source)
    return True


def has_false_keyword(text: Text) -> bool:
    """Whether a value looks like a keyword and is none. As an IRI, pyoxigraph would drop it."""
    return _FALSE_KEYWORD.search(text) is not None


def _value_at(text: Text, start: int) -> bytes | None:
    size = 256
    while True:
        window = text[start : start + size].decode(errors="ignore")
        try:
            return window[: json.JSONDecoder().raw_decode(window)[1]].encode()
        except ValueError:
            if start + size >= len(text) or size > MAX_LINE_BYTES:
                return None
            size *= 4


class Shortened:
    """A text with stand-ins for the ends of very long strings."""

    def __init__(self, text: Text, faults: Faults) -> None:
        self._text = text
        self._edits: list[tuple[int, int, bytes]] = []
        self._ends: dict[str, str] = {}
        for string in _STRING.finditer(text) if len(text) > _LONGEST_PARSED_BYTES else ():
            start, end = string.span()
            if end - start > MAX_LINE_BYTES:
                faults.report(text[:start].count(b"\n") + 1, TOO_LONG, skippable=False)
            if end - start > _LONGEST_PARSED_BYTES:
                value = parsed(string[0], faults)
                if re.search("[\ud800-\udfff]", value):
                    faults.report(None, "a string holds half a surrogate pair", skippable=False)
                stand_in = label_for(value)
                self._ends[stand_in] = value[_KEPT_START:]
                short = json.dumps(value[:_KEPT_START] + stand_in)
                self._edits.append((start, end, short.encode()))

    def blocks(self) -> Iterator[bytes]:
        position = 0
        for start, end, short in [*self._edits, (len(self._text), 0, b"")]:
            for at in range(position, start, BLOCK_BYTES):
                yield self._text[at : min(start, at + BLOCK_BYTES)]
            yield short
            position = end

    def restored(self, quad: Quad) -> Quad:
        if not self._ends:
            return quad
        s, p, o, g = (term if not term or is_blank(term) else self._restored(term) for term in quad)
        return s, p, o, g

    def _restored(self, term: str) -> str:
        def original(found: re.Match[str]) -> str:
            text = self._ends.get(found[0], found[0])
            if term.endswith(f"^^<{RDF}JSON>"):
                text = json.dumps(text, ensure_ascii=False)[1:-1]
            return literal(text)[1:-1]

        return _STAND_IN.sub(original, term)


def foresee(text: Text, allowance: Allowance) -> None:
    """Apply the limit on repeated long terms beforehand, since all triples are made at once."""
    if _LONG_WORD.search(text):
        try:
            document = json.loads(text[:])
        except ValueError:
            return  # The parser says what is wrong.
        allowance.foresee(_repeated_bytes(document, 0, 0), 0)


def _repeated_bytes(value: Any, prefix: int, subject: int) -> int:
    """Estimate what long prefixes, subjects and keys add to the triples below a value."""
    size = max(0, prefix + subject - USUAL_TRIPLE_BYTES)
    if isinstance(value, list):
        for item in value:
            size += _repeated_bytes(item, prefix, subject)
    elif isinstance(value, dict):
        if "@context" in value:
            strings = _STRING.findall(json.dumps(value["@context"]).encode())
            prefix = max([prefix, *(len(string) for string in strings if b" " not in string)])
        subject = len(str(value.get("@id") or value.get("id") or ""))
        for key, item in value.items():
            if key != "@context":
                size += _repeated_bytes(item, prefix, subject + len(key))
    return size
