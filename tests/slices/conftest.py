import gzip
import random

import pytest

from cose_sparql.slices import cutting
from tests.support import reference_counts
from tests.support.homes import truth
from tests.support.servers import WHOLE


@pytest.fixture(scope="session")
def nomisma(data, tmp_path_factory):
    """A file with its lines shuffled, and the reference counts."""
    file = sorted((data / "nomisma").glob("v*.nt.gz"))[-1 if WHOLE else 0]
    lines = gzip.decompress(file.read_bytes()).splitlines(keepends=True)
    random.Random(1).shuffle(lines)
    shuffled = tmp_path_factory.mktemp("nomisma") / "shuffled.nt"
    shuffled.write_bytes(b"".join(lines))
    return shuffled, truth(reference_counts.read(file))


@pytest.fixture
def small_tasks(monkeypatch):
    """So that a small file is read in several ranges."""
    monkeypatch.setattr(cutting, "HELD_BYTES", (2000, 2000))
