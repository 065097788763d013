"""Findings from the path shapes that a state keeps."""

from collections import defaultdict
from collections.abc import Sequence

from cose_sparql.auditing.findings import Draft, Subject
from cose_sparql.auditing.rules import PATH_RULE, Policy
from cose_sparql.model.wording import percent, so_many
from cose_sparql.path_shapes.remeasuring import Remeasured


def fallen_paths(measured: Sequence[Remeasured], policy: Policy) -> dict[Subject, list[Remeasured]]:
    """By target, as one lost triple can make many of its shapes fall."""
    fallen = defaultdict(list)
    for one in measured:
        cls = one.target if one.target_kind == "class" else ""
        properties = {*one.properties} if cls else {one.target, *one.properties}
        is_ignored = cls in policy.ignore_classes or properties & {*policy.ignore_properties}
        if one.has_fallen and not is_ignored:
            path = None if cls else one.target
            fallen[Subject(PATH_RULE, cls, path, one.target_kind == "objects")].append(one)
    return fallen


def path_draft(subject: Subject, fallen: Sequence[Remeasured]) -> Draft:
    worst = min(
        fallen, key=lambda one: (one.confidence - one.stored_confidence, len(one.properties))
    )
    missing, others = worst.entities - worst.support, len(fallen) - 1
    sentence = (
        f'The path shape "{worst.description}" fell from {percent(worst.stored_confidence)} in '
        f"version {worst.stored_version} to {percent(worst.confidence)}: it fails for "
        f"{missing:,} of {so_many(worst.entities, 'entity', 'entities')}."
    )
    sentence += f" {so_many(others, 'other')} of that target fell too." * bool(others)
    return Draft(subject, sentence, (), missing, examples=worst.examples, query=worst.query)
