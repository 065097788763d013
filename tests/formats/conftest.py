import pytest

from cose_sparql.sources.files import loader
from cose_sparql.sources.files.database import open_database


@pytest.fixture(params=["small-file path", "bulk path"])
def each_path(request, monkeypatch):
    if request.param == "bulk path":
        monkeypatch.setattr(loader, "_SMALLEST_BULK_BYTES", 0)


@pytest.fixture(scope="module")
def db():
    with open_database(None) as database:
        yield database
