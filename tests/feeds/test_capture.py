"""Plain mappings: what they make, what counts as a change, and what is refused."""

import gzip
import itertools
import json
import shutil
import sys
from pathlib import Path

import pyoxigraph as ox
import pytest

import cose_sparql as api
from tests.feeds.support import (
    PEOPLE,
    PERSON,
    captured,
    changing,
    graph_of,
    quads_in,
    serving,
    source,
    turtle,
    values,
    write,
)

ANN = ':1 a :Person ; :name "Änn, \\"A\\"" ; :age "30" .'
CSV = 'id,name,age\n1,"Änn, ""A""",30\n'


def capture(**options):
    return api.feed_capture("mapping.ttl", **{"state": "state"} | options)


def made(mapping, files, **options):
    turtle("mapping.ttl", mapping)
    for name, text in files.items():
        write(name, text)
    return captured(capture(**options), "create")


def test_only_changed_entities_are_emitted():
    made(PEOPLE, {"people.csv": "id,name,age\n1,A,1\n2,B,2\n3,C,3\n"})
    write("people.csv", "age,id,name,note\n3,3,C,x\n,2,B,x\n4,4,D,x\n3,3,C,twice\n")
    result = capture()
    assert captured(result, "create") == graph_of(':4 a :Person ; :name "D" ; :age "4" .')
    assert captured(result, "update") == graph_of(':2 a :Person ; :name "B" .')
    assert captured(result, "delete") == graph_of(":1 a as:Tombstone .")
    assert (capture().updated, capture(output="changes/").files) == (0, ())
    turtle("mapping.ttl", PEOPLE.replace(":age ;", ":years ;"))
    assert capture().updated == 2


def test_terms_as_r2rml_defines_them():
    mapping = rf""":m {source("d.csv")} ;
      rr:subjectMap [ rr:template "http://example.org/{{a}}/{{b}}%25" ] ;
      rr:predicateObjectMap [ rr:predicate :p, :q ; rr:object "c\"\\"@en-GB, 5, :c ] ,
        [ rr:predicateMap [ rr:template "http://example.org/{{b}}" ] ; rr:objectMap
          [ rr:template "\\{{{{a}}\\}} %s" ; rr:termType rr:Literal ] ,
          [ rml:reference "n" ; rr:datatype xsd:integer ] ,
          [ rml:reference "a" ; rml:languageMap [ rml:reference "b" ] ] ,
          [ rml:reference "link" ; rr:termType rr:IRI ] ,
          [ rr:template "{{a}}{{none}}" ] ] ."""
    files = {"d.csv": "a,b,n,link,none\nx y/é,nl,9007199254740993,urn:a%20b,\n"}
    assert made(mapping, files) == graph_of(r"""<http://example.org/x%20y%2F%C3%A9/nl%25>
        :p "c\"\\"@en-gb, 5, :c ; :q "c\"\\"@en-gb, 5, :c ;
        :nl "{x y/é} %s", 9007199254740993, "x y/é"@nl, <urn:a%20b> .""")


def test_the_newer_vocabulary():
    mapping = """@prefix w: <http://w3id.org/rml/> .
      :m w:logicalSource [ w:source [ w:root w:MappingDirectory ; w:path "people.csv" ;
                                      w:null "?" ] ;
                           w:referenceFormulation w:CSV ] ;
      w:subjectMap [ w:functionExecution [ w:function fn:implicitCreate ; w:input [
        w:parameter fn:iri ; w:inputValueMap [ w:template "http://example.org/{id}" ] ] ] ] ;
      w:predicateObjectMap [ w:predicate :age ; w:objectMap [ w:reference "age" ] ] ."""
    assert made(mapping, {"people.csv": CSV + "2,B,?"}) == graph_of(':1 :age "30" .')


def test_a_function_call_with_a_source_of_its_own_is_no_triples_map():
    call = f"fnml:functionValue [ {source('people.csv')} ;"
    mapping = changing("implicitCreate").replace("fnml:functionValue [", call)
    assert made(mapping, {"people.csv": CSV}) == graph_of(ANN)


def test_a_change_in_a_joined_source_updates_the_child():
    mapping = f""":people {source("people.csv")} ; {PERSON} ;
      rr:predicateObjectMap [ rr:predicate :in ; rr:objectMap [ rr:parentTriplesMap :towns ;
        rr:joinCondition [ rr:child "town" ; rr:parent "name" ] ] ] .
      :towns {source("towns.json", "$.[*]")} ;
        rr:subjectMap [ rr:template "http://example.org/t{{code}}" ] ."""
    towns = '[{"name": "X", "code": 1}, {"name": "Y", "code": 2}]'
    files = {"people.csv": "id,town\n1,X\n2,Y\n3,Z\n", "towns.json": towns}
    assert made(mapping, files) == graph_of(
        ":1 a :Person ; :in :t1 . :2 a :Person ; :in :t2 . :3 a :Person ."
    )
    write("towns.json", towns.replace("2", "7"))
    assert captured(capture(), "update") == graph_of(":2 a :Person ; :in :t7 .")


def test_blank_nodes_belong_to_their_entity():
    mapping = f""":people {source("people.csv")} ; {PERSON} ;
      rr:predicateObjectMap [ rr:predicate :home ; rr:objectMap [ rr:parentTriplesMap :homes ] ] .
      :homes {source("people.csv")} ; rr:subjectMap [ rr:termType rr:BlankNode ] ;
        {values("town")} ."""
    made(mapping, {"people.csv": "id,town\n1,X\n2,Y\n"})
    write("people.csv", "id,town\n2,Y\n1,Z\n")
    assert captured(capture(), "update") == graph_of(':1 a :Person ; :home [ :town "Z" ] .')


def objects(file, iterator, text, *references):
    rules = ", ".join(f'[ rml:reference "{reference}" ]' for reference in references)
    mapping = f""":m {source(file, iterator)} ; rr:subject :s ;
        rr:predicateObjectMap [ rr:predicate :p ; rr:objectMap {rules} ] ."""
    return sorted(triple.split('"')[1] for triple in made(mapping, {file: text}))


def test_json_values_keep_their_text():
    text = """{"my-items": [{"n": 1.50, "a": {"b c": true}, "tags": ["x", "y"], "@id": 1e3,
        "deep": [{"k": 7}, {"k": null}], "a.b": 12345678901234567890}, {"n": 0.5}]}"""
    references = "n", "a.b c", "tags", "@id", "deep[*].k", "a.b", "$.tags[0]"
    found = objects("d.json", "$.my-items[?(@.n > 1)]", text, *references)
    assert found == ["1.50", "12345678901234567890", "1e3", "7", "true", "x", "y"]


def test_json_lines():
    assert objects("d.json", "$[*]", '{"n": 1}\n{"n": NaN}\n{"n": Infinity}', "n") == ["1", "INF"]


def test_xml_with_namespaces():
    text = """<?xml version="1.0" encoding="UTF-8"?><all xmlns="urn:a" xmlns:b="urn:b" year="2024">
        <one id="7"><b:tag>x</b:tag><b:tag>y &amp; <i>z</i></b:tag><none/></one></all>"""
    references = "@id", "b:tag", "../@year", "none", "count(b:tag)"
    assert objects("d.xml", "/all/one", text, *references) == ["2", "2024", "7", "x", "y & z"]


@pytest.mark.parametrize(
    "content",
    [
        CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.encode("utf-16"),
        'id, name, age\n1, "Änn, ""A""", 30\n'.encode(),
        gzip.compress(CSV.encode(), mtime=0),
        'People of 2024;;\n\n ID ;Name;Age\n;;\n1;"Änn, ""A""";30;\n\n'.encode(),
        'sep=\t\nid\tname\tage\n1\t"Änn, ""A"""\t30'.encode(),
    ],
)
def test_csv_as_people_save_it(content):
    Path("people.csv").write_bytes(content)
    assert made(PEOPLE, {}) == graph_of(ANN)


@pytest.mark.parametrize(
    ("file", "text", "problem"),
    [
        ("people.csv", None, "No such file"),
        ("people.csv", "", "is empty"),
        ("people.csv", "id,name,age\n", "--allow-empty"),
        ("people.csv", "id,name,age\n1,A", "line 2: it has 2 fields"),
        ("people.csv", 'id,name,age\n1,A,"3', "line 2"),
        ("people.csv", "<html>Bad gateway</html>", "no columns named 'age'"),
        ("people.csv", "id,name,age,age\n1,A,1,2", "2 columns named 'age'"),
        ("people.json", '[{"id": 1', "not valid JSON"),
        ("people.json", '{"error": "down"}', "--allow-empty"),
        ("people.json", '[{"id": {"n": 1}}]', "gives an object"),
        ("people.json", '[{"id": 1, "name": "\\ud800"}]', "half a character"),
        ("people.json", "[" * 100_000, "nested too deeply"),
        ("people.xml", "<all><one>", "not valid XML"),
        (
            "people.xml",
            '<!DOCTYPE a [<!ENTITY e SYSTEM "mapping.ttl">]><a>&e;</a>',
            "not valid XML",
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_source_deletes_nothing(cose, file, text, problem):
    good, iterator = {
        "people.csv": ("id,name,age\n1,A,1\n", ""),
        "people.json": (json.dumps([{"id": 1, "name": "A", "age": 1}]), "$[*]"),
        "people.xml": ("<all><one><id>1</id><name>A</name><age>1</age></one></all>", "//one"),
    }[file]
    made(f":m {source(file, iterator)} ; {PERSON} ; {values('name', 'age')} .", {file: good})
    Path(file).unlink() if text is None else write(file, text)
    outcome = cose("feed", "capture", "mapping.ttl", "--state", "state")
    assert (outcome.code, outcome.out) == (2, "")
    assert problem in outcome.err
    write(file, good)
    assert "Nothing has changed" in cose("feed", "capture", "mapping.ttl", "--state", "state").err


@pytest.mark.parametrize(
    ("mapping", "problem"),
    [
        (":a :b :c .", "no triples map"),
        (f":m {PERSON} .", "needs one logicalSource"),
        (f':m rr:logicalTable [ rr:tableName "t" ] ; {PERSON} .', "a database. Try --morph-kgc"),
        (PEOPLE.replace("{id}", "{id"), "stray {"),
        (PEOPLE.replace("http://example.org/{id}", "{id}"), "no absolute IRI"),
        (PEOPLE.replace("rr:class :Person", "rr:termType rr:Literal"), "cannot be a literal"),
        (PEOPLE.replace('rml:reference "age"', "rr:parentTriplesMap :x"), "is no triples map"),
        (PEOPLE.replace('"age" ]', '"age" ; rr:language "n l" ]'), "no language tag"),
        (changing("toUpperCase"), "toUpperCase is not supported"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_mapping_names_its_fault(mapping, problem):
    with pytest.raises(api.InputError) as raised:
        made(mapping, {"people.csv": CSV})
    assert problem in str(raised.value)


def test_a_value_that_does_not_fit_its_datatype_is_reported(caplog):
    made(PEOPLE.replace('"age" ]', '"age" ; rr:datatype xsd:date ]'), {"people.csv": CSV})
    assert '1 value unfit for the datatype, such as "30"' in caplog.text


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "jsonpath_rfc9535", None)
    with pytest.raises(api.InputError, match=r"extra .rml"):
        objects("d.json", "$", "{}", "n")


def test_a_source_on_the_web_needs_permission(tmp_path):
    write("people.csv", CSV)
    with serving(tmp_path) as web:
        mapping = PEOPLE.replace("people.csv", f"{web.url}/people.csv")
        with pytest.raises(api.InputError, match=f"--allow-host {web.host}"):
            made(mapping, {})
        assert web.asked == []
        assert made(mapping, {}, allow_hosts=web.host) == graph_of(ANN)


def test_outputs(cose):
    made(PEOPLE, {"people.csv": CSV}, state="first")
    with pytest.raises(api.InputError, match="one of the inputs"):
        capture(output="people.csv")
    capture(output="out.trig.gz")
    printed = cose("feed", "capture", "mapping.ttl", "--state", "other").out
    expected = set(ox.parse(printed, ox.RdfFormat.N_QUADS))
    assert set(quads_in(Path("out.trig.gz"), ox.RdfFormat.TRIG)) == expected
    assert capture(state="one", output="changes").files == (Path("changes/000001.nq"),)
    with pytest.raises(api.InputError, match="belongs to one --state"):
        capture(state="two", output="changes/")
    write("state/cose-capture.json.gz", "damaged")
    with pytest.raises(api.InputError, match="is damaged"):
        capture()


def test_a_crash_at_any_step_loses_and_repeats_nothing(crash_at, tmp_path, monkeypatch):
    """The source goes back to what it was, which a run that forgot the crash would not see."""
    monkeypatch.chdir(write("start/people.csv", "").parent)
    made(PEOPLE, {"people.csv": "id,name,age\n1,A,1\n"}, output="changes/")
    seen = set()
    for step in itertools.count():
        monkeypatch.chdir(shutil.copytree(tmp_path / "start", tmp_path / str(step)))
        write("people.csv", "id,name,age\n1,A,2\n")
        died = crash_at(step, lambda: capture(output="changes/"))
        write("people.csv", "id,name,age\n1,A,1\n")
        capture(output="changes/")
        quads = (quad for file in sorted(Path("changes").glob("*.nq")) for quad in quads_in(file))
        seen.add("".join(q.object.value for q in quads if q.predicate.value.endswith("age")))
        if not died:
            break
    assert seen == {"1", "121"}


def test_changes_that_could_not_be_written_come_with_the_next_run():
    class Full:
        def write(self, _content):
            raise OSError(28, "No space left on device")

    with pytest.raises(api.MeasurementError):
        made(PEOPLE, {"people.csv": CSV}, output=Full())
    assert captured(capture(), "create") == graph_of(ANN)
    assert capture().created == 0
