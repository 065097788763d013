"""Take a state's latest version back."""

from cose_sparql.api.arguments import StateLike
from cose_sparql.api.opening import opened
from cose_sparql.auditing.baseline import forget_version
from cose_sparql.continuous.doubt import set_doubt
from cose_sparql.continuous.trail import end_trail
from cose_sparql.evolution.library import Library
from cose_sparql.model.errors import InputError
from cose_sparql.model.versions import Version
from cose_sparql.model.wording import so_many
from cose_sparql.path_shapes.storing import forget_rules_of
from cose_sparql.progress import notices
from cose_sparql.sparql.connection import Connection
from cose_sparql.state.base import State


def undo(state: StateLike, *, connection: Connection | None = None) -> Version:
    """Take the latest version back, with all that was learned or accepted from it, and return it.

    The data is never changed.
    """
    with opened(connection) as run, (kept := run.state(state)).writing():
        *earlier, undone = kept.stored_versions()
        if not earlier:
            raise InputError(
                f"Version {undone.label} is the only one, so there is none to return to. Start a "
                "new state instead."
            )
        latest = earlier[-1]
        kept.content(latest)  # If it is damaged, that shows while there is still a whole version.
        # The notes go first: the version's number will come again, and must find none of them.
        _forget_notes(kept, undone)
        if latest.origin.endpoint:
            set_doubt(kept, f"version {undone.label} was undone, and the server may have moved on")
        kept.drop_latest()
        needs_triples = not (latest.origin.endpoint or latest.selection.sample)
        if needs_triples and kept.keeps_triples and not kept.triple_files():
            notices.warning(
                "The state no longer has the triples of version %s. `cose update DUMP` stores "
                "them again, and change files can then follow.",
                latest.label,
            )
        return undone


def _forget_notes(state: State, version: Version) -> None:
    end_trail(state)
    forget_version(state, version)
    Library(state).forget(version.number)
    if rules := forget_rules_of(state, version):
        notices.warning(
            "Forgot %s of version %s. `cose paths` stores others.",
            so_many(rules, "path shape"),
            version.label,
        )
