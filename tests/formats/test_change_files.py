from pathlib import Path

import pytest

import cose_sparql as api
from tests.support.homes import EX

A, P = f"<{EX}a>", f"<{EX}p>"


@pytest.fixture
def state(files):
    files.turtle(":a a :C ; :p 1 ; :q _:x . _:x :p 1 .").extract(state=files.state)
    return files.state


def patched(state, text, **options):
    Path("log.rdfp").write_text(text, encoding="utf-8", newline="")
    return api.update(state=state, changes="log.rdfp", **options)


def values_of_p(result):
    [size] = result.stats.classes[EX + "C"]["properties"][EX + "p"]["cardinality"]
    return int(size)


def test_an_aborted_transaction_changes_nothing(state):
    result = patched(state, f"TX .\nA {A} {P} 2 .\nTA .\nTX .\nA {A} {P} 3 .\nA {A} {P} 4 .\nTC .")
    assert values_of_p(result) == 3


def test_short_forms_and_windows_text(state):
    rows = f'\ufeffH id <uuid:1> .\r\nPA "e" <{EX}> .\r\n\r\n'
    rows += "A\te:a e:p true.\r\nA e:a e:p 'x' . # why"
    assert values_of_p(patched(state, rows)) == 3


def test_a_label_names_the_node_of_the_dump(state):
    result = patched(state, f"A <_:x> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{EX}D> .")
    assert list(result.stats.classes[EX + "D"]["properties"]) == [EX + "p"]
    assert list(result.stats.classes[EX + "C"]["properties"][EX + "q"]["types"]) == [f"class {EX}D"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"TX .\nA {A} {P} 2 .\n", "line 1: this transaction never ends"),
        (f"A {A} {P} 2 .\nA {A} {P}", "line 2: "),
        (f"\n{A} {P} {A} .", "line 2: not a row of RDF Patch"),
    ],
)
def test_a_bad_patch_stores_nothing(state, rows, message):
    with pytest.raises(api.InputError, match=f"log.rdfp, {message}"):
        patched(state, rows)
    assert len(api.log(state)) == 1


def test_numbered_pairs_apply_in_order_and_once(state):
    Path("log").mkdir()
    line = f'{A} {P} "x" .\n'
    Path("log/9.added.nt").write_text(line)
    Path("log/10.removed.nt").write_text(line)
    Path("log/10.added.nt").write_text(f'{A} {P} "y" .\n')
    assert values_of_p(api.update(state=state, changes="log")) == 2
    assert not api.update(state=state, changes="log").stored
    Path("log/11.added.nt").write_text(line)
    result = api.update(state=state, changes="log")
    assert (values_of_p(result), result.version.changes.lines) == (3, 1)


def test_a_file_that_does_not_say_what_it_does(state):
    Path("some.nt").write_text(f"{A} {P} {A} .")
    with pytest.raises(api.InputError, match="whether it adds or removes"):
        api.update(state=state, changes="some.nt")


def test_a_triple_stays_while_another_graph_has_it():
    typed = f"{A} <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{EX}C> .\n"
    Path("a.nq").write_text(f"{typed}{A} {P} {A} <urn:g> .\n{A} {P} {A} <urn:h> .\n")
    api.extract("a.nq", state="s")
    assert patched("s", f"D {A} {P} {A} <urn:g> .").stats.triples == 2
    assert patched("s", f"D {A} {P} {A} <urn:h> .").stats.triples == 1


def test_published_patches(state, data):
    """Those named as bad only break a patch server's rules for headers."""
    patches = sorted((data / "rdf-patch").rglob("*.rdfp"))
    assert len(patches) == 11
    assert api.update(state=state, changes=patches).version.changes.added == 5


@pytest.mark.parametrize("folder", ["a\\b[1]", "a\\b*", "a[1]?"])
def test_a_state_whose_path_looks_like_a_pattern(folder, files):
    files.turtle(":a a :C ; :p 1 .").extract(state=folder)
    assert values_of_p(patched(folder, f"A {A} {P} 2 .")) == 2
