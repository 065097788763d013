"""Count a source's next version, and say what is to be stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from cose_sparql.continuous.doubt import read_doubt, set_doubt
from cose_sparql.continuous.exact import Advance, advance
from cose_sparql.continuous.full import count_in_full
from cose_sparql.continuous.pipeline.decisions import start_afresh
from cose_sparql.continuous.pipeline.phases import Pipeline
from cose_sparql.continuous.settling import moved_in_copy
from cose_sparql.continuous.trail import extend_trail
from cose_sparql.formats.changesets import Changeset
from cose_sparql.model.derive import Derivation
from cose_sparql.model.errors import InputError
from cose_sparql.model.facets import current_rules
from cose_sparql.model.hierarchy import BLANK_CLASS, Edges
from cose_sparql.model.merged import Content, Merged
from cose_sparql.model.settings import Method, Selection, Strategy, Thresholds
from cose_sparql.model.suggesting import iris_like
from cose_sparql.model.terms import RDF_TYPE
from cose_sparql.model.versions import Fingerprint, Version, now_in_utc
from cose_sparql.model.wording import so_many
from cose_sparql.progress import Stopwatch, notices
from cose_sparql.sources.base import Copied, Previous, Source, Step
from cose_sparql.state.base import State

_OTHER_TYPING = (
    " If another property assigns classes, such as wdt:P31, name it with --type-predicate."
)


@dataclass(frozen=True)
class Request:
    """What the caller wants the next version to be."""

    name: str | None
    selection: Selection
    thresholds: Thresholds
    method: Method = field(default_factory=Method)


@dataclass(frozen=True)
class Counted:
    version: Version
    content: Content
    previous: Previous | None
    clock: Stopwatch
    step: Step | None = None
    doubt: str | None = None
    """Why the next update should not build on these counts."""

    @property
    def is_new(self) -> bool:
        """False if storing it would only repeat the latest version."""
        if self.previous is None:
            return True
        old, new = self.previous.version, self.version
        settings = "origin", "selection", "thresholds", "method", "facet_rules"
        return bool(
            (new.changes and new.changes.lines)
            or (self.step and self.step.moves_quads)
            or old.has_other_triples(new.fingerprint)
            or self._starts_log_afresh(old)
            or self.content.psi != self.previous.psi
            or new.name not in (None, old.name)
            or any(getattr(new, name) != getattr(old, name) for name in settings)
        )

    def _starts_log_afresh(self, old: Version) -> bool:
        """Whether a dump was read, so that the stored position in the log no longer holds."""
        new = self.version
        if new.fingerprint is None or new.log_position == old.log_position:
            return False
        dump = old.fingerprint.dump if old.fingerprint else None
        return new.log_position is None or dump not in (None, new.fingerprint.dump)


def extract_version(source: Source, state: State | None, request: Request) -> Counted:
    versions, clock = state.versions() if state else [], Stopwatch()
    _check_name(request.name, versions)
    previous = (
        Previous(versions[-1], state.content(versions[-1]), ()) if state and versions else None
    )
    with clock.phase("counting"):
        psi = count_in_full(source.graph(request.selection.type_predicate), request.selection)
        fingerprint = source.fingerprint() if state else None
    reached = Advance(psi, "full", "an extraction counts everything")
    if sample := request.selection.sample:
        reached = Advance(psi, "sampled", f"a sample of at most {sample:,} in each class")
    return _counted(source, previous, reached, request, clock, fingerprint)


def update_version(
    source: Source,
    state: State,
    request: Request,
    log: Sequence[Changeset],
    strategy: Strategy,
    ontology: Edges,
) -> Counted:
    versions, clock, method = state.stored_versions(), Stopwatch(), request.method
    _check_name(request.name, versions)
    latest, merges = versions[-1], method.name != "exact"
    is_due = 0 < method.full_every <= 1 + (latest.merge.since_exact if latest.merge else 0)
    with clock.phase("data preparation"):
        previous = Previous(latest, state.content(latest), state.triple_files())
    doubt = read_doubt(state) if source.origin.endpoint else None
    if latest.facet_rules < current_rules(latest.selection.facets):
        doubt = "an earlier release counted the facets by other rules"
    with clock.phase("change detection"):
        # The filter needs the changes, even where Ψ is cheaper to recount.
        step = source.step(previous, log, "incremental" if merges and not is_due else strategy)
    with clock.phase("counting"):
        recounts = doubt or (merges and is_due)
        reached = advance(previous.psi, step, latest.selection, "full" if recounts else strategy)
        fingerprint = source.fingerprint()
    if doubt:
        reached = replace(reached, reason=doubt)
    if merges and is_due:
        reached = replace(reached, reason=f"--full-every {method.full_every} is due")
    if log and not reached.psi.classes.entities:
        raise InputError("The change files leave no typed entity.")
    counted = _counted(source, previous, reached, request, clock, fingerprint)
    version = replace(counted.version, changes=step.counts, log_position=step.log_position)
    counted = replace(counted, version=version, step=step)
    if not counted.is_new:
        return replace(counted, content=previous.content)
    if version.name is not None and version.name == latest.name:
        raise _name_taken(version.name)
    if not merges:
        return counted
    exact = Derivation(reached.psi, version.selection, version.thresholds)
    if is_due:
        merged = start_afresh(previous.merged, exact)
        if closed := len(previous.merged.conflicts):
            notices.info(
                "The shapes follow the data again, which closes %s.", so_many(closed, "conflict")
            )
    else:
        merged, counts = Pipeline(previous, version, step, exact, ontology, clock).run()
        version = replace(version, merge=counts)
    return Counted(version, Content(reached.psi, merged), previous, clock, step)


def store(counted: Counted, source: Source, state: State) -> None:
    # No update builds on the triples of a sample.
    keep_triples = None if counted.version.selection.sample else source.keep_triples
    with counted.clock.phase("serialization"):
        if counted.previous:
            # First, as a trail that runs ahead of the versions is harmless.
            before = counted.previous.version.number
            extend_trail(state, before, before + counted.is_new, counted.step)
        if counted.is_new:
            state.append(counted.version, counted.content, keep_triples)
        elif keep_triples:
            state.replace_triples(counted.version.fingerprint, keep_triples)
        if counted.doubt or (counted.previous and counted.version.route != "incremental"):
            set_doubt(state, counted.doubt)


def store_settled(state: State, latest: Version, content: Content, reason: str) -> Version:
    """A version with the same data, and other merged shapes."""
    merge = latest.merge and replace(latest.merge, open_conflicts=len(content.merged.conflicts))
    version = replace(
        latest, number=latest.number + 1, name=None, created=now_in_utc(), merge=merge
    )
    version = replace(version, route="settled", reason=reason, changes=None)
    triples = state.triple_files()
    state.append(version, content, lambda _new_file: triples)
    return version


def _counted(
    source: Source,
    previous: Previous | None,
    reached: Advance,
    request: Request,
    clock: Stopwatch,
    fingerprint: Fingerprint | None,
) -> Counted:
    version = Version(
        number=previous.version.number + 1 if previous else 1,
        name=request.name,
        created=now_in_utc(),
        triples=None if request.selection.sample else reached.psi.totals.triples.total(),
        route=reached.route,
        reason=reached.reason,
        origin=source.origin,
        selection=request.selection,
        thresholds=request.thresholds,
        method=request.method,
        fingerprint=fingerprint,
        facet_rules=current_rules(request.selection.facets),
    )
    if isinstance(source, Copied) and source.torn:
        graph, movement = source.torn
        reached.psi.moved = moved_in_copy(graph, reached.psi, movement, request.selection)
    merged = Merged(refused=previous.merged.refused if previous else {})
    counted = Counted(version, Content(reached.psi, merged), previous, clock)
    _check_result(counted, source)
    return counted


def _check_name(name: str | None, versions: Sequence[Version]) -> None:
    if name is not None and not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise InputError(f"{name!r} cannot name a version: it must be one line of text.")
    # The latest version's name may come again, with the same update. That shows after counting.
    if name is not None and any(version.name == name for version in versions[:-1]):
        raise _name_taken(name)


def _name_taken(name: str) -> InputError:
    return InputError(f"The state already has a different version named {name!r}.")


def _check_result(counted: Counted, source: Source) -> None:
    entities, version = counted.content.psi.classes.entities, counted.version
    if version.triples == 0:
        raise InputError(f"There is no triple in {source.title}.")
    typing = version.selection.type_predicate
    # On a server, a sample of some classes does not look whether there are others.
    is_alone = version.selection.sample and version.selection.classes and version.origin.endpoint
    if not (entities or is_alone):
        hint = (
            _OTHER_TYPING
            if typing == RDF_TYPE
            else iris_like(typing, counted.content.psi.totals.triples.keys() - {typing})
        )
        raise InputError(
            f"There is no typed entity in {source.title}: no triple gives an IRI as its "
            f"{typing}.{hint}"
        )
    absent = [cls for cls in version.selection.classes if not entities[cls]]
    if absent and len(absent) == len(version.selection.classes) and counted.previous is None:
        is_short = "/" not in absent[0] and not absent[0].startswith("urn:")
        hint = " Write the IRI in full, or declare its prefix with --prefix NAME=IRI." * is_short
        hint += iris_like(absent[0], entities.keys() - {BLANK_CLASS})
        hint += _OTHER_TYPING if typing == RDF_TYPE and not entities else ""
        raise InputError(f"There is no instance of {' or '.join(absent)} in {source.title}.{hint}")
    for cls in absent:
        notices.warning("The class %s has no instance, so it gets no shape.", cls)
    previous = counted.previous
    if previous and version.name and version.name == previous.version.name and counted.is_new:
        raise _name_taken(version.name)
