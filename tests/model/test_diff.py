import itertools

import pytest

from cose_sparql.model.diff import wider_aspects
from cose_sparql.model.shapes import PropertyShape


@pytest.mark.parametrize(("old", "new"), list(itertools.product([0, 1, 2, None], repeat=2)))
def test_a_maximum_widens_when_it_allows_a_further_count(old, new):
    def allowed(most):
        return {count for count in range(5) if most is None or count <= most}

    shapes = (PropertyShape("urn:p", 0, 0.0, 0, most, ()) for most in (old, new))
    assert wider_aspects(*shapes) == ({"max_count"} if allowed(new) - allowed(old) else set())
