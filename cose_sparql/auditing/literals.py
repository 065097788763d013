"""Find the literals whose text is not of their datatype. No count shows those."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from cose_sparql.auditing.findings import Draft, Subject
from cose_sparql.auditing.rules import Policy
from cose_sparql.continuous.offenders import confirmed
from cose_sparql.formats.turtle import written_term
from cose_sparql.model.checks import Check, Focus, Hit, Path, instances_of
from cose_sparql.model.conditions import ALWAYS, Condition, Datatype, Not, all_of, any_of
from cose_sparql.model.derive import Derivation
from cose_sparql.model.lexical import well_formed
from cose_sparql.model.prefixes import Prefixes
from cose_sparql.model.psi import split_type
from cose_sparql.sources.base import Graph

_LONGEST_SHOWN = 80


def _all_well_formed(datatypes: Iterable[str]) -> Condition:
    return all_of(any_of([Not(Datatype(one)), well_formed(one)]) for one in sorted(datatypes))


def _failing(graph: Graph, checks: list[Check]) -> Iterator[tuple[Check, list[Hit]]]:
    for check, suspects in zip(checks, graph.suspects(checks), strict=True):
        if hits := confirmed(check, suspects):
            yield check, hits


def ill_formed(graph: Graph, now: Derivation, policy: Policy, names: Prefixes) -> Iterator[Draft]:
    """One search for each property, and one for each of its classes only if that finds any."""
    used: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for cls, prop, value_type in now.psi.properties.support:
        sort, name = split_type(value_type)
        watched = cls not in policy.ignore_classes and prop not in policy.ignore_properties
        if sort == "datatype" and watched and well_formed(name) != ALWAYS:
            used[prop][cls].add(name)
    broad = [
        Check(Focus(Path(prop)), Path(prop), _all_well_formed(set().union(*by_class.values())))
        for prop, by_class in sorted(used.items())
    ]
    narrow = [
        Check(
            instances_of([cls], now.selection.type_predicate), check.path, _all_well_formed(types)
        )
        for check, _ in _failing(graph, broad)
        if check.path
        for cls, types in sorted(used[check.path.predicate].items())
        if now.selection.includes(cls)
    ]
    for check, hits in _failing(graph, narrow):
        assert check.path is not None
        cls, prop = check.focus.objects[0], check.path.predicate
        value = written_term(min(hit.value or "" for hit in hits), names.name)
        shown = value if len(value) <= _LONGEST_SHOWN else value[:_LONGEST_SHOWN] + "…"
        entities = len({hit.node for hit in hits})
        yield Draft(
            Subject("ill-formed-literal", cls, prop),
            f"{names.name(prop)} on {names.name(cls)} has ill-formed literals, such as {shown}",
            (check,),
            entities,
            out_of=now.psi.classes.entities[cls],
            is_counted=True,
            acceptable_amount=entities,
        )
