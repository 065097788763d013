"""Figure 1 of the paper, phase by phase."""

import re

import cose_sparql as api
from cose_sparql.model.shapes import forward_shapes
from tests.support.servers import ROOT


def local(text):
    return re.split("[#/]", text.rstrip(">"))[-1]


def names(triples):
    return {" ".join(map(local, triple)) for triple in triples}


def outline(shapes):
    return {
        " ".join(map(local, key)): {local(alternative.type) for alternative in shape.alternatives}
        for key, shape in dict(shapes).items()
    }


def test_the_six_phases(home, seen):
    folder = ROOT / "examples" / "hospital"
    old, new = (home.turtle((folder / name).read_text()) for name in ("v1.ttl", "v2.ttl"))
    old.extract(state=home.state)
    result = new.update(state=home.state, method="tss", validate=10)

    assert outline(seen["prepare_data"][1]) == {
        "Patient consultedBy": {"Doctor"},
        "Patient receives": {"Treatment"},
        "Doctor worksFor": {"Department"},
        "Department managedBy": {"Administrator"},
    }

    changes = result.version.changes
    assert (changes.added, changes.modified, changes.deleted) == (6, 1, 1)
    assert names(seen["arguments of filter_by_validation"][0]) == {
        "Bob type Patient",
        "Bob treatedBy Dr_2",
        "Dr_2 type Doctor",
        "Dr_2 worksFor Dept_B",
        "Dept_B type Department",
        "Dept_B managedBy Admin_2",
        "Dr_1 worksFor Hosp_X",
    }

    # The paper keeps the last two. Its shapes have no minimum, and Bob fails two of ours.
    kept = {"Bob type Patient", "Dr_1 worksFor Hosp_X", "Bob treatedBy Dr_2"}
    assert names(seen["filter_by_validation"].triples) == kept

    counts, classes = seen["generate_delta_graph"]
    assert {local(cls): counts.counted(cls) for cls in classes} == {"Patient": 2, "Doctor": 2}

    assert outline(seen["extract_delta_shapes"][1]) == {
        "Patient consultedBy": {"Doctor"},
        "Patient treatedBy": {"Doctor"},
        "Doctor worksFor": {"Department", "Hospital"},
    }

    # worksFor wins, with support 2 against 1. consultedBy would turn optional, and loses.
    outcomes = result.version.merge.outcomes
    assert [outcomes[name] for name in ("distinct", "resolved class", "unresolved")] == [1, 1, 1]
    found = api.conflicts(home.state)
    [conflict] = found.conflicts
    assert (local(conflict.path), conflict.types) == ("consultedBy", ("cardinality",))
    assert (conflict.standing.significance, conflict.proposed.significance) == (0.75, 0.5)
    assert names([conflict.examples]) == {"Bob"}
    failed = {(local(one.path), one.constraint, one.entities) for one in found.inconsistencies}
    assert failed == {("consultedBy", "MinCount", 1), ("receives", "MinCount", 2)}
    assert outline(forward_shapes(api.shapes(home.state))) == {
        "Patient consultedBy": {"Doctor"},
        "Patient receives": {"Treatment"},
        "Patient treatedBy": {"Doctor"},
        "Doctor worksFor": {"Department", "Hospital"},
        "Department managedBy": {"Administrator"},
    }
    assert api.stats(home.state).classes == new.truth
    left = api.conflicts(home.state, accept=conflict.id).inconsistencies
    assert [local(one.path) for one in left] == ["receives"]
