"""The operations that compare shapes, and settle between them."""

from collections.abc import Iterable
from dataclasses import replace

from cose_sparql.api.arguments import PathLike, StateLike, as_list
from cose_sparql.api.opening import opened
from cose_sparql.api.results import Conflicts, Diff, shapes_of
from cose_sparql.api.schema_files import read_schema
from cose_sparql.continuous.pipeline.decisions import settle
from cose_sparql.continuous.versioning import store_settled
from cose_sparql.formats.reading import Reading
from cose_sparql.model.diff import diff_shapes
from cose_sparql.model.errors import InputError
from cose_sparql.model.versions import find_version
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.sparql.connection import Connection


def diff(
    old: PathLike | None = None,
    new: PathLike | None = None,
    *,
    state: StateLike | None = None,
    from_version: str | int | None = None,
    to_version: str | int | None = None,
    connection: Connection | None = None,
    reading: Reading | None = None,
) -> Diff:
    """The shapes that differ between two files, or two versions: by default the latest two."""
    with opened(connection, reading) as run:
        if old is not None and new is not None and (state, from_version, to_version) == (None,) * 3:
            sides = [read_schema(file, run.reading) for file in (old, new)]
            if any(side.estimated for side in sides):
                notices.warning("An estimate is among these files, so differences may be chance.")
            return Diff(diff_shapes(*sides))
        if state is None or (old, new) != (None, None):
            raise InputError("Name either two shapes files, or a state.")
        kept = run.state(state)
        versions = kept.stored_versions()
        last = find_version(versions, to_version)
        if from_version is None and last == versions[0]:
            raise InputError(f"The state has no version before {last.label} to compare it with.")
        first = find_version(
            versions[: versions.index(last)] if from_version is None else versions, from_version
        )
        sides = [shapes_of(kept.content(v), v) for v in (first, last)]
        if any(side.estimated for side in sides):
            notices.warning("An estimate is among these versions, so differences may be chance.")
        return Diff(diff_shapes(*sides))


def conflicts(
    state: StateLike,
    *,
    at: str | int | None = None,
    accept: str | Iterable[str] = (),
    reject: str | Iterable[str] = (),
    connection: Connection | None = None,
) -> Conflicts:
    """The open conflicts. Accepting or rejecting some, by their ids, first stores a new version."""
    accepted, rejected = set(as_list(accept)), set(as_list(reject))
    with opened(connection) as run:
        kept = run.state(state)
        if not (accepted or rejected):
            merged = kept.content(find_version(kept.stored_versions(), at)).merged
        elif at is not None:
            raise InputError("Conflicts are settled in the latest version, so leave out --at.")
        else:
            with kept.writing():
                latest = kept.stored_versions()[-1]
                content = kept.content(latest)
                merged = settle(content.merged, accepted, rejected)
                reason = (
                    f"{so_many(len(accepted), 'conflict')} accepted and {len(rejected)} rejected"
                )
                version = store_settled(kept, latest, replace(content, merged=merged), reason)
            notices.info(
                "Stored version %s: %s. `cose shapes` writes its shapes.", version.label, reason
            )
    still_open = tuple(merged.conflicts[key] for key in sorted(merged.conflicts))
    return Conflicts(still_open, merged.inconsistencies)
