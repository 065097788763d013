"""Count a source's next version, and say what is to be stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from cose_sparql.continuous.exact import Advance, advance
from cose_sparql.continuous.full import count_in_full
from cose_sparql.formats.changesets import Changeset
from cose_sparql.model.errors import InputError
from cose_sparql.model.psi import Psi
from cose_sparql.model.settings import Selection, Strategy, Thresholds
from cose_sparql.model.versions import Version
from cose_sparql.progress import notices
from cose_sparql.sources.base import Previous, Source
from cose_sparql.state.base import State


@dataclass(frozen=True)
class Counted:
    version: Version
    psi: Psi
    previous: Previous | None

    @property
    def is_new(self) -> bool:
        """False if storing it would only repeat the latest version."""
        if self.previous is None:
            return True
        old, new = self.previous.version, self.version
        return bool(
            (new.changes and new.changes.lines)
            or self.psi != self.previous.psi
            or new.name not in (None, old.name)
            or (new.origin, new.selection, new.thresholds)
            != (old.origin, old.selection, old.thresholds)
        )


def extract_version(
    source: Source,
    state: State | None,
    name: str | None,
    selection: Selection,
    thresholds: Thresholds,
) -> Counted:
    versions = state.versions() if state else []
    _check_name(name, versions)
    previous = Previous(versions[-1], state.psi(versions[-1]), ()) if state and versions else None
    psi = count_in_full(source.graph(selection.type_predicate), selection)
    reached = Advance(psi, "full", "an extraction counts everything")
    version = _version(source, versions, name, reached, selection, thresholds)
    return _checked(Counted(version, psi, previous), source)


def update_version(
    source: Source,
    state: State,
    name: str | None,
    thresholds: Thresholds,
    log: Sequence[Changeset],
    strategy: Strategy,
) -> Counted:
    versions = state.stored_versions()
    _check_name(name, versions)
    latest = versions[-1]
    previous = Previous(latest, state.psi(latest), state.triple_files())
    step = source.step(previous, log, strategy)
    reached = advance(previous.psi, step, latest.selection, strategy)
    version = _version(source, versions, name, reached, latest.selection, thresholds)
    version = replace(version, changes=step.counts, log_position=step.log_position)
    return _checked(Counted(version, reached.psi, previous), source)


def store(counted: Counted, source: Source, state: State) -> None:
    if counted.is_new:
        state.append(counted.version, counted.psi, source.keep_triples)
    else:
        state.replace_triples(source.keep_triples)


def _version(
    source: Source,
    earlier: Sequence[Version],
    name: str | None,
    reached: Advance,
    selection: Selection,
    thresholds: Thresholds,
) -> Version:
    return Version(
        number=earlier[-1].number + 1 if earlier else 1,
        name=name,
        created=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        triples=reached.psi.totals.triples.total(),
        route=reached.route,
        reason=reached.reason,
        origin=source.origin,
        selection=selection,
        thresholds=thresholds,
    )


def _check_name(name: str | None, versions: Sequence[Version]) -> None:
    if name is not None and not (name.strip() and name.isprintable()):
        raise InputError(f"{name!r} cannot name a version: it must be one line of text.")
    # The latest version's name may come again, with the same update. That shows after counting.
    if name is not None and any(version.name == name for version in versions[:-1]):
        raise _name_taken(name)


def _name_taken(name: str) -> InputError:
    return InputError(f"The state already has a different version named {name!r}.")


def _checked(counted: Counted, source: Source) -> Counted:
    psi, version = counted.psi, counted.version
    if not psi.totals.triples:
        raise InputError(f"There is no triple in {source.title}.")
    if not psi.classes.entities:
        raise InputError(
            f"There is no typed entity in {source.title}: no triple gives an IRI as its "
            f"{version.selection.type_predicate}. If another property assigns classes, such as "
            "wdt:P31, name it with --type-predicate."
        )
    absent = [cls for cls in version.selection.classes if not psi.classes.entities[cls]]
    if absent and len(absent) == len(version.selection.classes) and counted.previous is None:
        raise InputError(f"There is no instance of {' or '.join(absent)} in {source.title}.")
    for cls in absent:
        notices.warning("The class %s has no instance, so it gets no shape.", cls)
    previous = counted.previous
    if previous and version.name and version.name == previous.version.name and counted.is_new:
        raise _name_taken(version.name)
    return counted
