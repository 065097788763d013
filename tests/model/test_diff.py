import itertools

import pytest

from cose_sparql.model.diff import wider_aspects
from cose_sparql.model.facets import ValueConstraints
from cose_sparql.model.shapes import PropertyShape
from tests.model.test_facets import typed


@pytest.mark.parametrize(("old", "new"), list(itertools.product([0, 1, 2, None], repeat=2)))
def test_a_maximum_widens_when_it_allows_a_further_count(old, new):
    def allowed(most):
        return {count for count in range(5) if most is None or count <= most}

    shapes = (PropertyShape("urn:p", 0, 0.0, 0, most, ()) for most in (old, new))
    assert wider_aspects(*shapes) == ({"max_count"} if allowed(new) - allowed(old) else set())


@pytest.mark.parametrize(
    ("old", "new", "widens"),
    [
        ("1 integer", "1.0 double", False),
        ("1.0 double", "1 integer", False),
        ("0.7 float", "0 integer", False),
        ("0.1 float", "0.10000000149011612 double", False),
        ("0.1 float", "0.2 float", True),
        ("1 integer", "2020-01-01 date", True),
    ],
)
def test_a_bound_widens_by_its_value_and_not_by_its_datatype(old, new, widens):
    bounds = (ValueConstraints(maximum=typed(*text.split())) for text in (old, new))
    shapes = (PropertyShape("urn:p", 0, 0.0, 0, None, (), values=values) for values in bounds)
    assert wider_aspects(*shapes) == ({"maximum"} if widens else set())
