"""Read a shapes file in JSON, and name the line where it has the wrong form."""

import json
import json.scanner
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import Term, text_of

T = TypeVar("T")

_WRONG_FORM = ValueError, LookupError, TypeError, AttributeError, ArithmeticError
_STRING = r'"(?:[^"\\\x00-\x1f]|\\["\\btnfr]|\\u[0-9A-Fa-f]{4})*"'
_TERM = re.compile(rf'<[^<].*>|{_STRING}(?:@[a-zA-Z]+(?:--?[a-zA-Z0-9]+)*|\^\^<[^"]+>)?')


def read_with_lines(text: str, name: str, read: Callable[[Any], T]) -> T:
    """Fractions reach `read` as text, because a float would round them."""
    try:
        return read(json.loads(text, parse_float=str))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: bad JSON: {error.msg}.") from error
    except RecursionError:
        raise InputError(f"{name}: the schema is nested too deeply.") from None
    except _WRONG_FORM as error:
        line = text.count("\n", 0, _last_looked_at(text, read)) + 1
        raise InputError(f"{name}, line {line}: not a shapes file: {_problem(error)}.") from error


def as_name(value: Any) -> str:
    """Any text will do, since real stores hold illegal IRIs and the writers escape them."""
    if not (isinstance(value, str) and value):
        raise ValueError(f"{json.dumps(value)[:40]} is no IRI")
    value.encode()  # JSON can spell half a character.
    return value


def as_count(value: Any) -> int:
    if not (found := re.fullmatch(r"([0-9]{1,18})(\.0*)?", str(value))):
        raise ValueError(f"{json.dumps(value)[:40]} is no count")
    return int(found[1])


def checked_term(term: Any) -> Term:
    """The writers print a term as it is."""
    if not (isinstance(term, str) and _TERM.fullmatch(term)):
        raise ValueError(f"{json.dumps(term)[:40]} is no IRI or literal")
    text_of(term).encode()
    return term


def _problem(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"the key {error} is missing"
    return str(error) if isinstance(error, ValueError) else "a value here has the wrong type"


def _last_looked_at(text: str, read: Callable[[Any], object]) -> int:
    """Read again, slowly. Return where the object starts that `read` used last before it failed."""
    position = 0

    class Placed(dict[str, Any]):
        start = 0

        def __getitem__(self, key: str) -> Any:
            nonlocal position
            position = self.start
            return super().__getitem__(key)

        def get(self, key: str, default: Any = None) -> Any:
            return self[key] if key in self else default  # noqa: SIM401

        def __or__(self, other: Any) -> Any:
            return placed(super().__or__(other), self.start)

    def placed(content: dict[str, Any], start: int) -> Placed:
        result = Placed(content)
        result.start = start
        return result

    def parse_object(place: tuple[str, int], *more: Any) -> tuple[Placed, int]:
        content, end = plain(place, *more)
        return placed(content, place[1] - 1), end

    decoder: Any = json.JSONDecoder(parse_float=str)
    plain, decoder.parse_object = decoder.parse_object, parse_object
    decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    with suppress(RecursionError, *_WRONG_FORM):
        read(decoder.decode(text))
    return position
