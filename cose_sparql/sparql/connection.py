"""How to reach a server."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from cose_sparql.model.errors import InputError

if TYPE_CHECKING:
    import httpx


@dataclass(frozen=True, kw_only=True)
class Connection:
    """How to reach a server, and how much to ask of it."""

    engine: str | None = None
    """Overrides the recognised engine."""
    via: Literal["queries", "download"] | None = None
    """Count with aggregate queries on the server, or download the graph and count it here.
    By default with queries, unless the state's latest version was downloaded."""
    live: bool = False
    """Finish although the data keeps changing, and mark the counts that moved as estimates."""
    timeout: float = 300.0
    """Seconds for one query, from sending it to the last byte. A slower query is split."""
    retries: int = 4
    concurrency: int = 2
    rate: float | None = None
    """The most requests a second."""
    max_queries: int | None = None
    """The most requests in one run."""
    resume: bool = True
    """Use the finished parts of an interrupted count, if the graph's totals are the same."""
    contact: str | None = None
    """An address for the server's operator, sent in the User-Agent."""
    auth: "Literal['basic', 'digest'] | httpx.Auth | tuple[str, str] | None" = field(
        default=None, repr=False
    )
    """A scheme to use without being asked, a user and password, or any httpx auth object."""
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    ca_bundle: str | None = None
    proxy: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in ("timeout", "concurrency", "rate", "max_queries"):
            value = getattr(self, name)
            if value is not None and not 0 < value < 1e9:
                raise InputError(f"{name.replace('_', '-')} must be above 0, not {value}.")
        if self.via not in (None, "queries", "download"):
            raise InputError(f"via is queries or download, not {self.via!r}.")
        if self.retries < 0:
            raise InputError(f"retries must be 0 or more, not {self.retries}.")
        for name, value in {**self.headers, "User-Agent": self.contact or ""}.items():
            plain_name = name.isascii() and name.replace("-", "").replace("_", "").isalnum()
            if not (plain_name and value.isascii() and value.isprintable()):
                # The value may be a secret, so it is not shown.
                shown = f" {name}" if plain_name else ""
                raise InputError(f"The header{shown} holds a character that HTTP does not allow.")
