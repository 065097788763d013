"""Path and tree shapes as SHACL in Turtle, as JSON and as text."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from cose_sparql.formats.table import write_table
from cose_sparql.formats.turtle import (
    instance_of,
    on_instances,
    statement,
    step,
    written_share,
    written_term,
)
from cose_sparql.model import terms
from cose_sparql.model.paths import Mined, Rule, Suggestion, Target, Tree, is_inverse, property_of
from cose_sparql.model.prefixes import Prefixes, short_hash
from cose_sparql.model.shapes import word_for
from cose_sparql.model.terms import RDF_TYPE, Term
from cose_sparql.model.wording import percent, so_many

_SEARCHES = {
    "complete": "Found by a complete search.",
    "heuristic": "Found by a heuristic search, which may miss rules. The figures are exact.",
}
_TARGETS = {"class": "targetClass", "subjects": "targetSubjectsOf", "objects": "targetObjectsOf"}


def _by_target(mined: Mined) -> Iterator[tuple[Target, list[Rule], Tree | None]]:
    rules: dict[Target, list[Rule]] = defaultdict(list)
    for rule in mined.rules:
        rules[rule.focus].append(rule)
    trees = {Target(tree.target, tree.target_kind): tree for tree in mined.trees}
    return ((target, own, trees.get(target)) for target, own in rules.items())


def _iris(mined: Mined) -> set[str]:
    return {iri for rule in mined.rules for iri in rule.iris}


def write_path_shacl(mined: Mined) -> str:
    """Each node shape is a tree or a single rule, so its confidence is the share that conforms."""
    typing = [mined.type_predicate] * (mined.type_predicate != RDF_TYPE)
    prefixes = Prefixes([*_iris(mined), *typing])
    writer = _Writer(cache(prefixes.name), mined.type_predicate)
    head = f"# {_SEARCHES[mined.search]}\n# A shape's confidence is the share of its focus nodes "
    head += "that conform.\n" + prefixes.declarations("cose", "qse", "sh", "shape")
    blocks = [head]
    for target, rules, tree in _by_target(mined):
        branches = set(tree.branches if tree else ())
        if tree:
            name = f"shape:{word_for(target.iri)}-tree-{short_hash(*target, length=10)}"
            blocks += writer.blocks(name, tree, tree.branches, mined.search)
        for rule in rules:
            if rule not in branches:
                blocks += writer.blocks(f"{_name_of(rule)}-node", rule, [rule], mined.search)
    return "\n".join(blocks)


def _name_of(rule: Rule) -> str:
    return "shape:" + "-".join([*map(word_for, rule.iris), rule.key])


def _figures(about: Rule | Tree) -> list[str]:
    return [f"qse:support {about.support}", f"qse:confidence {written_share(about.confidence)}"]


class _Writer:
    def __init__(self, name: Callable[[str], str], type_predicate: str) -> None:
        self._name = name
        self._type_predicate = type_predicate

    def blocks(
        self, name: str, about: Rule | Tree, rules: Sequence[Rule], search: str
    ) -> Iterator[str]:
        target = f"sh:{_TARGETS[about.target_kind]} {self._name(about.target)}"
        links = [f"sh:property {_name_of(rule)}" for rule in rules]
        if about.target_kind == "class" and self._type_predicate != RDF_TYPE:
            # As in the shapes of a class: the instances are the values of the class's own node.
            target = f"sh:targetNode {self._name(about.target)}"
            links = [on_instances(links, self._type_predicate, self._name)]
        figures = [*_figures(about), f'cose:search "{search}"']
        yield statement(name, ["a sh:NodeShape", target, *figures, *links])
        for rule in rules:
            yield statement(_name_of(rule), self._property_shape(rule))

    def _property_shape(self, rule: Rule) -> list[str]:
        path = " ".join(step(property_of(one), is_inverse(one), self._name) for one in rule.path)
        parts = ["a sh:PropertyShape", f"sh:path {f'( {path} )' if rule.path[1:] else path}"]
        if rule.end_class is None:
            parts.append(f"sh:minCount {rule.min_count}")
        else:
            typed = instance_of(rule.end_class, self._type_predicate, self._name)
            parts.append(f"sh:qualifiedValueShape [ {typed} ]")
            parts.append(f"sh:qualifiedMinCount {rule.min_count}")
        return [*parts, *_figures(rule), f"cose:headCoverage {written_share(rule.head_coverage)}"]


def path_shapes_json(mined: Mined) -> dict[str, object]:
    def about(one: Rule | Tree) -> dict[str, object]:
        return {"target": one.target, "target_kind": one.target_kind}

    def demand(rule: Rule) -> dict[str, object]:
        return {"path": rule.path, "end_class": rule.end_class, "min_count": rule.min_count}

    def figures(one: Rule | Tree) -> dict[str, object]:
        return {"support": one.support, "confidence": one.confidence}

    def plain(term: Term | None) -> str | None:
        return term and terms.plain_name(term)

    document: dict[str, object] = {
        "search": mined.search,
        "rules": [
            about(rule) | demand(rule) | figures(rule) | {"head_coverage": rule.head_coverage}
            for rule in mined.rules
        ],
        "trees": [
            about(tree) | figures(tree) | {"branches": [*map(demand, tree.branches)]}
            for tree in mined.trees
        ],
    }
    if mined.suggestions is not None:
        document["suggestions"] = [
            {
                "entity": plain(one.entity),
                "ask": {
                    key: plain(getattr(one, key)) for key in ("subject", "predicate", "object")
                },
                **about(one.rule),
                **demand(one.rule),
                "confidence": one.rule.confidence,
            }
            for one in mined.suggestions
        ]
    return document


def describe_path_shapes(mined: Mined) -> Iterator[str]:
    """The suggestions, if those were asked for, and otherwise the rules and the trees."""
    yield _SEARCHES[mined.search]
    if mined.suggestions is not None:
        yield from _describe_suggestions(mined.suggestions)
        return
    name = cache(Prefixes(_iris(mined)).name)
    for target, rules, tree in _by_target(mined):
        branches, title = set(tree.branches if tree else ()), so_many(len(rules), "rule")
        if tree:
            title += f"; {tree.support:,} ({percent(tree.confidence)}) meet the tree, marked *"
        yield from ("", f"{target.described(name)}: {title}")
        rows = [
            (
                *("*" * (rule in branches), percent(rule.confidence), rule.support),
                *(percent(rule.head_coverage), rule.demand(name)),
            )
            for rule in rules
        ]
        table = write_table(("", "Confidence", "Support", "Head coverage", "Rule"), rows)
        yield from table.rstrip("\n").split("\n")


def _describe_suggestions(suggestions: Sequence[Suggestion]) -> Iterator[str]:
    rules = {one.rule for one in suggestions}
    iris = [iri for rule in rules for iri in rule.iris]
    name = cache(Prefixes([RDF_TYPE, *iris]).name)
    last = None
    for one in suggestions:
        if last != (last := (one.entity, one.rule.focus)):
            yield from ("", f"{one.entity} ({one.rule.focus.described(name)})")
        subject, value = (term or "?" for term in (one.subject, one.object))
        value = written_term(value, name) if one.subject and one.object else value
        reason = f"{percent(one.rule.confidence)} have {one.rule.demand(name)}"
        yield f"  {subject} {written_term(one.predicate, name)} {value}  # {reason}"
