"""The whole reading path, against strict pyoxigraph. COSE_TEST_DOCUMENTS sets how many."""

import os
import random
from pathlib import Path

import pyoxigraph as ox
import pytest

from cose_sparql.formats import archives, compression, conversion, documents, jsonld
from cose_sparql.sources.files import loader
from tests.support import random_documents as made
from tests.support.loading import as_rows, canonical, loaded

DOCUMENTS = int(os.environ.get("COSE_TEST_DOCUMENTS", "100"))
PER_TEST = 50


def shrink_buffers(chance, patch):
    """Small documents then cross each of them many times."""
    block = chance.randint(600, 3000)
    for module in (archives, compression, documents, jsonld):
        patch.setattr(module, "BLOCK_BYTES", block)
    patch.setattr(compression, "STEP_BYTES", chance.randint(1, 500))
    patch.setattr(conversion, "BATCH_BYTES", chance.randint(1, 5000))
    patch.setattr(loader, "_SMALLEST_BULK_BYTES", chance.choice([0, 3000]))
    patch.setattr(loader, "_MOST_PENDING_BYTES", chance.randint(2000, 20_000))
    patch.setattr(loader, "_PARSED_AT_ONCE", chance.randint(1, 3000))
    patch.setattr(loader.Loader, "chunk_bytes", chance.randint(3000, 20_000))


def sizes(seed, chance, patch):
    """How many ordinary quads a document has, and how long its long literals are."""
    if seed % 100 == 99:  # Near the limit of a term, and past a chunk.
        return 20, [bound - chance.randrange(999) for bound in made.LARGE_BOUNDS] + [2**22 + 9]
    if seed % 50 == 25:
        return chance.randint(15_000, 40_000), []
    if seed % 10 == 1:
        return 5, [chance.randint(100_000, 2_900_000) for _ in range(chance.randint(2, 5))]
    if seed % 10 == 2:
        return 50, [bound + chance.randint(-120, 20) for bound in chance.sample(made.BOUNDS, 3)]
    shrink_buffers(chance, patch)
    return chance.randint(1, 150), [chance.randint(0, 9000) for _ in range(chance.randrange(3))]


def strictly(text, extension, quads):
    if extension == "jsonld" and len(text) > 2**23:
        try:
            return as_rows(ox.parse(text, ox.RdfFormat.JSON_LD))
        except MemoryError:  # Its JSON parser reads no string of 8 MiB.
            return as_rows(quads)
    return as_rows(ox.parse(text, ox.RdfFormat.from_extension(extension)))


@pytest.mark.parametrize("first", range(0, DOCUMENTS, PER_TEST))
def test_documents_read_as_strict_pyoxigraph_reads_them(first, db, monkeypatch):
    different = []
    for seed in range(first, first + PER_TEST):
        with monkeypatch.context() as patch, db.temporarily():
            chance = random.Random(seed)
            extension = chance.choice(made.EXTENSIONS)
            quads = made.random_quads(chance, extension, *sizes(seed, chance, patch))
            text = made.text_of(chance, quads, extension)
            is_named = seed % 10 not in (1, 2) or chance.random() < 0.7
            name, content = made.packed(chance, f"{seed}.{extension if is_named else 'data'}", text)
            Path(name).write_bytes(content)
            found, expected = loaded(name, db=db), strictly(text, extension, quads)
            if found != expected and anonymous(found, quads) != anonymous(expected, quads):
                different.append(name)
            Path(name).unlink()
    assert different == []


def anonymous(rows, quads):
    """Relabel only the rows that the text gained, whose blank nodes have no fixed labels."""
    fixed = set(as_rows(quads))
    return fixed.intersection(rows), canonical([row for row in rows if row not in fixed])
