"""Whether a literal's text fits its datatype."""

from functools import cache

from cose_sparql.model.conditions import holds
from cose_sparql.model.lexical import well_formed
from cose_sparql.model.terms import Term, datatype_of

_condition_for = cache(well_formed)


def is_well_formed(literal: Term) -> bool:
    return holds(_condition_for(datatype_of(literal)), literal)
