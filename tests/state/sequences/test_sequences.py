"""Random sequences of commands, each after a first extraction."""

import contextlib
import inspect
import itertools
import math
import os
from collections import Counter

import duckdb
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

import cose_sparql as api
from tests.state.sequences import machine

SEQUENCES = int(os.environ.get("COSE_TEST_SEQUENCES", 36))
FIRST_SEED = int(os.environ.get("COSE_TEST_SEED", 0))
STEPS = int(os.environ.get("COSE_TEST_STEPS", 5))
BATCH = min(100, math.ceil(SEQUENCES / len(machine.HOMES)))
TURNS = [*machine.HOMES, *machine.HOMES[:3] * 2, machine.HOMES[4]]
"""A long run favours directories, where there is most to go wrong and a sequence is cheapest."""


@pytest.fixture
def one_duckdb(monkeypatch):
    """Starting DuckDB takes longer than these commands. Each still gets an empty database."""
    names = itertools.count()

    @contextlib.contextmanager
    def connect(config):
        name = f"run_{next(names)}"
        with shared.cursor() as cursor:
            cursor.execute(f"ATTACH ':memory:' AS {name}; USE {name}")
            try:
                yield cursor
            finally:
                cursor.execute(f"USE memory; DETACH {name}")

    with duckdb.connect(config={"threads": 1, "preserve_insertion_order": False}) as shared:
        monkeypatch.setattr(duckdb, "connect", connect)
        yield


@pytest.mark.parametrize("batch", range(math.ceil(SEQUENCES / BATCH)))
def test_a_state_holds_what_a_plain_set_holds(batch, launch, tmp_path, one_duckdb):
    """Each batch has a new server, as one that has deleted many graphs gets slow."""
    home, calls, server = TURNS[batch % len(TURNS)], Counter(), launch("oxigraph")
    run_state_machine_as_test(
        seed(FIRST_SEED + batch)(lambda: machine.Commands(server, home, tmp_path, calls)),
        settings=settings(
            max_examples=BATCH,
            stateful_step_count=STEPS,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
    print(home, dict(sorted(calls.items())))


def test_every_command_on_a_state_takes_part():
    functions = {name: getattr(api, name) for name in api.__all__}
    on_a_state = {
        name
        for name, function in functions.items()
        if inspect.isfunction(function) and "state" in inspect.signature(function).parameters
    }
    source = inspect.getsource(machine)
    # One only writes the state's name into a file, and the other's state holds no versions.
    assert {name for name in on_a_state if f'"{name}"' not in source} == {"init", "feed_capture"}
