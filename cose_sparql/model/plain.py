"""Dataclasses to JSON's types, and back."""

import dataclasses
import types
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

T = TypeVar("T")


def to_plain(value: Any) -> Any:
    """Fields at their default are left out, so one that a later release adds changes nothing."""
    if isinstance(value, tuple):
        return [to_plain(item) for item in value]
    if not dataclasses.is_dataclass(value):
        return value
    held = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {field.name: to_plain(item) for field, item in held if item != field.default}


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def from_plain(kind: type[T], plain: Any) -> T:
    """Raises KeyError, TypeError or AttributeError for what `to_plain` did not write."""
    result: T = _built(kind, plain)
    return result


def _built(kind: Any, plain: Any) -> Any:
    if plain is None:
        return None
    if get_origin(kind) is types.UnionType:
        return _built(get_args(kind)[0], plain)
    if get_origin(kind) is tuple:
        return tuple(_built(get_args(kind)[0], item) for item in plain)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return kind(**{name: _built(_hints(kind)[name], item) for name, item in plain.items()})
    return plain
