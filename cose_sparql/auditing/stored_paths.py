"""Findings from the path shapes that a state keeps."""

from collections.abc import Iterator, Sequence

from cose_sparql.auditing.findings import Draft, Subject
from cose_sparql.auditing.rules import PATH_RULE, Policy
from cose_sparql.model.wording import percent, so_many
from cose_sparql.path_shapes.remeasuring import Remeasured


def fallen_paths(measured: Sequence[Remeasured], policy: Policy) -> Iterator[Draft]:
    for one in measured:
        cls = one.target if one.target_kind == "class" else ""
        properties = {*one.properties} if cls else {one.target, *one.properties}
        is_ignored = cls in policy.ignore_classes or properties & {*policy.ignore_properties}
        if one.has_fallen and not is_ignored:
            missing = one.entities - one.support
            yield Draft(
                Subject(PATH_RULE, cls, aspects=(one.key,)),
                f"That {one.description} held for {percent(one.stored_confidence)} in version "
                f"{one.stored_version}, and now holds for {percent(one.confidence)}. It fails for "
                f"{missing:,} of {so_many(one.entities, 'entity', 'entities')}.",
                (),
                entities=missing,
                examples=one.examples,
                query=one.query,
            )
