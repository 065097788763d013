"""What the operations that count share: finding the next version's source, and storing it."""

from collections.abc import Sequence
from contextlib import nullcontext

from cose_sparql.api.arguments import (
    Endpoint,
)
from cose_sparql.api.opening import Place, Run, lasting_paths
from cose_sparql.api.output import ShapesOutput
from cose_sparql.api.results import Derived, Result
from cose_sparql.continuous.versioning import (
    Counted,
    store,
)
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import named_only
from cose_sparql.model.versions import Version
from cose_sparql.sources.base import Source
from cose_sparql.state.base import State


def files_in(place: Place) -> list[str]:
    return place if isinstance(place, list) else []


def next_source(
    run: Run, place: Place, graphs: Sequence[str], latest: Version, has_log: bool
) -> Source:
    origin = latest.origin
    if place == []:
        if not (origin.endpoint or has_log) and (latest.log_position or not origin.files):
            raise InputError(
                f"Version {latest.label} was not read from files that can be read again. Name "
                "the dump, or change files."
            )
        place = run.remembered_place(origin)
    elif has_log and not isinstance(place, Endpoint):
        # A cose.toml names the source for every command, so the same files again are no error.
        named = lasting_paths(place) if isinstance(place, list) else ()
        if not named or named != origin.files:
            raise InputError("Give either a new dump or change files, but not both.")
    on_server = isinstance(place, Endpoint)
    own_graphs = isinstance(place, Endpoint) and place.graphs
    if not (graphs or own_graphs) and on_server == bool(origin.endpoint):
        graphs = origin.graphs
    if has_log and not on_server and named_only(graphs) != origin.graphs:
        raise InputError("Change files apply to the stored triples, so --graph cannot change.")
    return run.source(place, graphs, latest.was_downloaded)


def finish(counted: Counted, source: Source, state: State | None, output: ShapesOutput) -> Result:
    version, previous = counted.version, counted.previous
    earlier = (previous.content, previous.version) if previous and counted.is_new else None
    derived = Derived(counted.content, version, earlier)
    if previous and not counted.is_new:
        version = previous.version
    with output.staged(derived.shapes) if output.path else nullcontext():
        if state:
            store(counted, source, state)
    return Result(version, bool(state) and counted.is_new, counted.clock.seconds, derived)
