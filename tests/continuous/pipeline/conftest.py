import pytest

from cose_sparql.continuous.pipeline import phases


@pytest.fixture
def seen(monkeypatch):
    """What each phase returned in the last run, by the name of its function."""
    results = {}

    def watch(name, function):
        def watched(*arguments):
            results[name] = function(*arguments)
            results[f"arguments of {name}"] = arguments
            return results[name]

        monkeypatch.setattr(phases, name, watched)

    for name in (
        "prepare_data",
        "filter_by_validation",
        "generate_delta_graph",
        "extract_delta_shapes",
    ):
        watch(name, getattr(phases, name))
    return results
