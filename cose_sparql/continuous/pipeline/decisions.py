"""The user's decisions on conflicts, and the return to exact shapes that respects them."""

from collections.abc import Collection

from cose_sparql.model.derive import Derivation
from cose_sparql.model.diff import wider_aspects
from cose_sparql.model.errors import InputError
from cose_sparql.model.merged import Merged, Refusal
from cose_sparql.model.shapes import forward_shapes
from cose_sparql.model.standing import widened, without_figures


def settle(merged: Merged, accept: Collection[str], reject: Collection[str]) -> Merged:
    open_by_id = {conflict.id: key for key, conflict in merged.conflicts.items()}
    for name in (*accept, *reject):
        if name not in open_by_id:
            raise InputError(f"There is no open conflict {name!r}. `cose conflicts` lists them.")
        if name in accept and name in reject:
            raise InputError(f"The conflict {name} cannot be both accepted and rejected.")
    standing, conflicts, refused = {**merged.standing}, {**merged.conflicts}, {**merged.refused}
    for name in {*accept, *reject}:
        conflict = conflicts.pop(key := open_by_id[name])
        if name in accept:
            opened = widened(standing[key], conflict.proposed.shape, conflict.aspects)
            standing[key] = without_figures(opened)
        else:
            earlier = refused.get(key, Refusal((), standing[key]))
            shape = widened(earlier.shape, conflict.proposed.shape, conflict.aspects)
            aspects = tuple(sorted({*earlier.aspects, *conflict.aspects}))
            refused[key] = Refusal(aspects, without_figures(shape))
    opened_up = {open_by_id[name] for name in accept}
    failing = (
        one for one in merged.inconsistencies if (one.target_class, one.path) not in opened_up
    )
    return Merged(standing, conflicts, refused, tuple(failing))


def start_afresh(before: Merged, exact: Derivation) -> Merged:
    """The exact shapes, save for what the user refused."""
    standing = {}
    for key, shape in forward_shapes(exact.shapes):
        if key in before.refused and key in before.standing:
            aspects = wider_aspects(before.standing[key], shape)
            if not aspects.isdisjoint(before.refused[key].aspects):
                shape = widened(
                    before.standing[key], shape, aspects - set(before.refused[key].aspects)
                )
        standing[key] = without_figures(shape)
    return Merged(standing, refused=before.refused)
