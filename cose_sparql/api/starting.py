"""Write a first cose.toml."""

import json
import os
from pathlib import Path

from cose_sparql.api.arguments import (
    Iris,
    PathLike,
    Paths,
    StateGraph,
    StateLike,
    as_directory,
    as_iris,
    as_paths,
    as_place,
)
from cose_sparql.formats.output import check_writable, write_whole
from cose_sparql.model.errors import InputError
from cose_sparql.model.prefixes import expand
from cose_sparql.model.settings import ALL_GRAPHS
from cose_sparql.model.urls import is_url, public_url
from cose_sparql.progress import notices

_SECRET_SOURCE = "COSE_SOURCE"
_TEXT = """\
# Settings for cose. Any flag can stand here, and a flag on the command line wins.
# ${{NAME}} reads the environment. Credentials come from COSE_USER and COSE_PASSWORD, or COSE_TOKEN.

source = {source}
{graph}
{graph_pattern}
{type_predicate}

# Where the versions and the accepted baseline are kept.
{state}

[audit]
fail-on = "error"  # or warning, info, never
# level = {{ property-added = "warning", entity-count-jump = "off" }}
# ignore-class = ["owl:Ontology"]
# ignore-property = ["dcterms:modified"]
# report = ["audit.xml", "audit.prom"]  # also .json, .md
# webhook = "${{SLACK_WEBHOOK}}"  # hears of new findings only

# For several sources, give each a table of its own. `cose audit` then runs them all.
# [targets.staging]
# source = "https://staging.example.org/sparql"
# state = "cose-state-staging"
"""


def init(
    source: Paths,
    *,
    graphs: Iris = (),
    graph_pattern: str | None = None,
    type_predicate: str | None = None,
    state: StateLike | None = None,
    output: PathLike = "cose.toml",
) -> Path:
    """Write a short, commented configuration for auditing a source. No file is overwritten."""
    path, places, named = Path(as_paths(output)[0]), as_paths(source), as_iris(graphs, "graph")
    if as_place(places) == [] or "-" in places:
        raise InputError("Name a source: an endpoint's URL, or files and directories.")
    if named and graph_pattern:
        raise InputError("Name either --graph or --graph-pattern.")
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or name another file with -o.")
    check_writable(path)
    sources = [_source(place, path.parent) for place in places]
    typing = type_predicate and expand(type_predicate, "type predicate")
    text = _TEXT.format(
        source=sources[0] if len(sources) == 1 else f"[{', '.join(sources)}]",
        graph=_graphs(named),
        graph_pattern=f"graph-pattern = {_quoted(graph_pattern)}"
        if graph_pattern
        else '# graph-pattern = "urn:example:release:*"  # or a series, with one graph a version',
        type_predicate=f"type-predicate = {_quoted(typing)}"
        if typing
        else '# type-predicate = "wdt:P31"  # if not rdf:type',
        state=_state(state, path.parent),
    )
    write_whole(path, text.encode(errors="replace"))
    return path


def _graphs(named: tuple[str, ...]) -> str:
    if ALL_GRAPHS in named:
        return "all-graphs = true"
    if named:
        return f"graph = [{', '.join(map(_quoted, named))}]"
    return '# graph = ["urn:example:live"]  # only these named graphs'


def _state(state: StateLike | None, folder: Path) -> str:
    if not isinstance(state, StateGraph):
        directory = _relative(as_directory(state), folder) if state else "cose-state"
        return f"state = {_quoted(directory)}"
    if state.endpoint or state.update_url:
        raise InputError(
            "The state graph's addresses may hold secrets. Add them to the file later."
        )
    return f"state-graph = {_quoted(expand(state.iri, 'state graph'))}"


def _quoted(text: str) -> str:
    return json.dumps(text.replace("${", "$${"), ensure_ascii=False)


def _relative(place: str, folder: Path) -> str:
    """Paths in the file start at its directory."""
    return place if Path(place).is_absolute() else os.path.relpath(place, folder)


def _source(place: str, folder: Path) -> str:
    if not is_url(place):
        if not Path(place).exists():
            raise InputError(f"{place} does not exist.")
        return _quoted(_relative(place, folder))
    if "***" not in public_url(place) and "@" not in place.split("/")[2]:
        return _quoted(place)
    notices.warning("The URL may hold a secret, so the file reads it from %s.", _SECRET_SOURCE)
    return f'"${{{_SECRET_SOURCE}}}"'
