"""Phase 4, delta graph generation: the kept triples with their context, as counts."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from math import ceil

from cose_sparql.continuous.pipeline.filtering import Filtered
from cose_sparql.model.derive import Derivation
from cose_sparql.model.psi import CellKey, PropertyCounts, Psi, count_pairs, shift
from cose_sparql.model.settings import Method
from cose_sparql.model.terms import Term, iri
from cose_sparql.sources.base import Draw, Graph, Values


def sample_size(entities: int, method: Method) -> int:
    """The paper's N_c."""
    if method.name == "fs":
        return entities
    return min(entities, max(ceil(Fraction(str(method.alpha)) * entities), method.k_min))


def generate_delta_graph(
    kept: Filtered, recounted: Collection[CellKey], graph: Graph, exact: Derivation, method: Method
) -> tuple[Psi, set[str]]:
    """Ψ of the delta graph, and its classes. `recounted` are surprising cells with no triples."""
    subjects: dict[str, set[Term]] = defaultdict(set)
    for s, _, _ in kept.triples:
        for cls in kept.classes[s]:
            subjects[cls].add(s)
    classes = {*subjects, *(cls for cls, _ in (*kept.subjects, *recounted))}
    classes = set(filter(exact.selection.includes, classes))
    members = {member for cls in classes for member in exact.targeted(cls)}
    if method.name == "ns":
        entities, counts = _no_enrichment(kept, subjects, recounted, exact)
    else:
        entities, counts = _type_specific_sampling(subjects, members, graph, exact.psi, method)
    sizes = exact.psi.classes.entities
    sampled = {cls: entities[cls] for cls in sizes if entities[cls] < sizes[cls]}
    return replace(exact.psi, properties=counts, inverse=PropertyCounts(), sampled=sampled), classes


def _type_specific_sampling(
    subjects: dict[str, set[Term]], classes: set[str], graph: Graph, psi: Psi, method: Method
) -> tuple[Counter[str], PropertyCounts]:
    """Full sampling too. A class that is taken whole needs no query, as Ψ has its counts."""
    entities = psi.classes.entities
    sizes = {cls: sample_size(entities[cls], method) for cls in classes}
    sizes = {cls: n for cls, n in sizes.items() if n < entities[cls]}
    drawn, counts = graph.count_sample(Draw(method.seed, sizes, subjects))
    whole = classes - sizes.keys()
    shift(counts, psi.properties.where(lambda cls, _: cls in whole), 1)
    return drawn + Counter({cls: entities[cls] for cls in whole}), counts


def _no_enrichment(
    kept: Filtered,
    subjects: dict[str, set[Term]],
    recounted: Collection[CellKey],
    exact: Derivation,
) -> tuple[Counter[str], PropertyCounts]:
    values: Values = defaultdict(list)
    for s, p, o in kept.triples:
        if p != iri(exact.selection.type_predicate):
            values[s, p].append(o)
    counts = count_pairs(values, kept.classes, None).where(lambda *key: key not in recounted)
    shift(counts, exact.psi.properties.where(lambda *key: key in recounted), 1)
    entities = Counter({cls: len(nodes) for cls, nodes in subjects.items()})
    return entities | Counter(
        {cls: exact.psi.classes.entities[cls] for cls, _ in recounted}
    ), counts
