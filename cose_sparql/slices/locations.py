"""Open local paths and fsspec URLs, and keep the secrets in those out of errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cose_sparql.model.errors import CoseError, InputError, MeasurementError
from cose_sparql.model.urls import public_name, without_secrets


def file_system(path: str) -> tuple[Any, str]:
    """An fsspec file system, and the path within it."""
    import fsspec

    with reaching(public_name(path)):
        try:
            system, inner = fsspec.core.url_to_fs(path)
        except (ImportError, ValueError) as error:
            # A parser that fails on a password quotes it.
            hidden = isinstance(error, ValueError) and public_name(path) != path
            problem = "it is no URL that fsspec knows" if hidden else _problem(error)
            raise InputError(f"Cannot open {public_name(path)}: {problem}.") from None
    return system, inner


@contextmanager
def reaching(name: str, hint: str = "") -> Iterator[None]:
    """Each of fsspec's back ends has errors of its own, which may quote the whole URL."""
    try:
        yield
    except CoseError:
        raise
    except Exception as error:
        raise MeasurementError(f"Cannot reach {name}: {_problem(error)}.{hint}") from None


def _problem(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return without_secrets(str(text)).rstrip(".")
