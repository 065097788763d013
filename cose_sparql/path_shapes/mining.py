"""One search, over all of its targets."""

from collections.abc import Sequence

from cose_sparql.model.errors import TooLargeError
from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.paths import Mined, Rule, Suggestion, Target, TargetKind, Tree, property_of
from cose_sparql.path_shapes.budget import FEWER_RULES, Budget
from cose_sparql.path_shapes.complete import AllCandidates
from cose_sparql.path_shapes.heuristic import FavouredCandidates
from cose_sparql.path_shapes.matrices import Matrices
from cose_sparql.path_shapes.sampling import Sample, draw_sample
from cose_sparql.path_shapes.searching import Candidates, changed_meanwhile, find_rules
from cose_sparql.path_shapes.settings import Mining
from cose_sparql.path_shapes.suggesting import BYTES_PER_SUGGESTION, suggestions_for
from cose_sparql.path_shapes.targets import find_targets
from cose_sparql.path_shapes.trees import by_confidence, greedy_tree, without_implied
from cose_sparql.progress import bar
from cose_sparql.sources.base import Graph
from cose_sparql.sources.walks import PathCounts, Walks, followed_hierarchy

_BYTES_PER_RULE = 2000
"""With its text in the output."""
_BYTES_PER_LINK = 150


def mine(
    graph: Graph,
    names: Sequence[str],
    kinds: Sequence[TargetKind],
    settings: Mining,
    budget: Budget,
) -> Mined:
    try:
        return _mine(graph, names, kinds, settings, budget)
    except TooLargeError as error:
        # The advice that comes with it names the options of `cose extract`.
        problem = str(error).partition(" Raise --timeout")[0]
        less = "use --search heuristic" if settings.search == "complete" else FEWER_RULES
        raise TooLargeError(
            f"{problem} Raise --timeout or the server's limits, or {less}."
        ) from None


def _mine(
    graph: Graph,
    names: Sequence[str],
    kinds: Sequence[TargetKind],
    settings: Mining,
    budget: Budget,
) -> Mined:
    walks = graph.walks()
    typing = walks.type_predicate
    hierarchy = followed_hierarchy(typing, graph.hierarchy)
    targets = find_targets(graph, walks, hierarchy, names, kinds)
    if settings.search == "complete":
        candidates, counts = _complete(graph, walks, settings, budget)
    else:
        candidates, counts = _heuristic(graph, walks, hierarchy, targets, settings, budget)
    rules: list[Rule] = []
    trees: list[Tree | None] = []
    suggestions: list[Suggestion] = []
    with bar("Searching", len(targets), "target") as advance:
        for number, target in enumerate(targets, 1):
            budget.progress = f"at target {number:,} of {len(targets):,}"
            if not (size := counts.size(target)):
                raise changed_meanwhile()
            found = [*find_rules(target, size, candidates, counts, settings, budget)]
            found.sort(key=by_confidence)
            found = found if settings.keep_implied else without_implied(found, hierarchy)
            rules += found
            confidence = settings.min_tree_confidence
            trees.append(greedy_tree(found, size, confidence, counts, hierarchy, budget))
            if settings.suggest:
                missed = [r for r in found if settings.suggest_confidence <= r.confidence < 1]
                suggestions += suggestions_for(missed, counts, typing, budget)
            held = len(rules) * _BYTES_PER_RULE + len(suggestions) * BYTES_PER_SUGGESTION
            budget.hold("its results", held)
            advance(1)
    if not graph.confirm_unchanged():
        raise changed_meanwhile()
    results = tuple(targets), tuple(rules), tuple(filter(None, trees))
    return Mined(
        settings.search, typing, *results, tuple(suggestions) if settings.suggest else None
    )


def _complete(
    graph: Graph, walks: Walks, settings: Mining, budget: Budget
) -> tuple[Candidates, PathCounts]:
    properties = graph.totals().triples.keys() - {walks.type_predicate}
    advice = "use --search heuristic"
    matrices = Matrices(graph, walks, properties, settings.max_cardinality, budget, advice)
    return AllCandidates(matrices, budget), matrices


def _heuristic(
    graph: Graph,
    walks: Walks,
    hierarchy: Hierarchy,
    targets: Sequence[Target],
    settings: Mining,
    budget: Budget,
) -> tuple[Candidates, PathCounts]:
    samples: dict[Target, Sample] = {}
    links = 0
    with bar("Sampling", len(targets), "target") as advance:
        for number, target in enumerate(targets, 1):
            budget.progress = f"while sampling target {number:,} of {len(targets):,}"
            samples[target] = draw_sample(walks, hierarchy, target, settings, budget)
            links += sum(map(len, samples[target].links.values()))
            budget.hold("the samples", links * _BYTES_PER_LINK, f"lower --sample, {FEWER_RULES}")
            advance(1)
    counts = walks.counts_in_place(budget.check_time)
    if counts is None:
        steps = [
            step for target, sample in samples.items() for step in (*sample.links, target.step)
        ]
        properties = {property_of(step) for step in steps if step}
        advice = "lower --max-cardinality, or load the graph into a server, which counts in place"
        counts = Matrices(graph, walks, properties, settings.max_cardinality, budget, advice)
    return FavouredCandidates(samples, settings, budget), counts
