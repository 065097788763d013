"""A state as one web page."""

from pathlib import Path

from cose_sparql.api.arguments import PathLike, StateLike, as_paths
from cose_sparql.api.opening import opened
from cose_sparql.api.output import check_output
from cose_sparql.formats.naming import format_for
from cose_sparql.formats.output import write_whole
from cose_sparql.model.errors import InputError
from cose_sparql.sparql.connection import Connection


def report(
    state: StateLike,
    *,
    output: PathLike | None = None,
    title: str | None = None,
    history: int = 30,
    connection: Connection | None = None,
) -> str:
    """The last audit's findings, the classes and the latest `history` versions, as HTML."""
    from cose_sparql.auditing.page.writing import write_page

    if not history >= 1:
        raise InputError(f"The history has at least 1 version, not {history}.")
    with opened(connection) as run:
        path = None if output is None else Path(as_paths(output)[0])
        if path:
            check_output(path, ())
            format_for(path.name, ["html"])
        page = write_page(run.state(state), history, title)
        if path:
            write_whole(path, page.encode())
        return page
