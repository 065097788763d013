"""JSON-LD: its contexts, and what the standard leaves out."""

import json
import os
import re
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
import trustme

import cose_sparql as api
from cose_sparql.feeds.streams import read_stream
from tests.formats.test_dumps import written, zipped
from tests.support.loading import loaded
from tests.support.proxy import Answer, Proxy

TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
CONTEXT = json.dumps({"@context": {"@vocab": "urn:v:", "@base": "urn:ignored"}})
RAIN = [("<urn:s>", TYPE, "<urn:v:Dataset>", ""), ("<urn:s>", "<urn:v:name>", '"Rain"', "")]
NO_UPSTREAM = SimpleNamespace(base="", url="")


def rain(context):
    return json.dumps({"@context": context, "@id": "urn:s", "@type": "Dataset", "name": "Rain"})


@pytest.fixture
def web():
    """A server with `pages`: for a path, the status, the headers and the body."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            status, headers, body = server.pages.get(self.path, (404, {}, ""))
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.pages, server.asked = {"/c": (200, {}, CONTEXT)}, []
        server.host = f"127.0.0.1:{server.server_port}"
        server.url = f"http://{server.host}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("base", [None, "http://example.org/"])
def test_an_unmapped_key_is_left_out_with_all_beneath_it(base, db, caplog):
    caplog.set_level("INFO")
    context = {"Dataset": "urn:v:Dataset", "name": "urn:v:name"}
    document = json.loads(rain(context)) | {"note": {"@id": "urn:t", "name": "beneath"}}
    assert loaded(written("a.jsonld", json.dumps(document)), db=db, base=base) == RAIN
    assert "leaves out 1 key that no context maps to an IRI, such as 'note'" in caplog.text


FAULTY = [
    ({"urn:p": {"@id": "urn:a> <urn:g"}}, "urn:a> <urn:g"),
    ({"urn:p": {"@id": "urn:{q}"}}, "urn:{q}"),
    ({"urn:p": {"@id": "my file.csv"}}, "my file.csv"),
    ({"urn:p": {"@value": "x", "@language": "en _:g"}}, "en _:g"),
    ({"urn:p": {"@value": "x", "@language": "en_us"}}, "en_us"),
    ({"urn:p": {"@value": "x", "@type": "urn:{t}"}}, "urn:{t}"),
    ({"@type": "urn:My Class"}, "urn:My Class"),
    ({"@id": "urn:a b", "urn:p": 1}, "urn:a b"),
    ({"@id": "urn:a graph", "@graph": {"@id": "urn:t", "urn:p": 1}}, "urn:a graph"),
    ({"urn:p": {"@id": "@ann"}}, "@ann"),
    ({"@type": "@ann"}, "@ann"),
    ({"@id": "@ann", "urn:p": 1}, "@ann"),
    ({"@context": {"p": {"@id": "urn:p", "@type": "@id"}}, "p": "@ann"}, "@ann"),
    ({"urn:first name": "x"}, "urn:first name"),
    ({"urn:{p}": "x"}, "urn:{p}"),
    ({"@context": {"@vocab": "urn:v:"}, "first name": "x"}, "urn:v:first name"),
    ({"@context": {"@base": None}, "urn:p": {"@id": "relative"}}, "relative"),
]


@pytest.mark.parametrize("unmapped", [{}, {"Note: a key": 1}])
@pytest.mark.parametrize(("node", "term"), FAULTY)
def test_a_faulty_term_is_an_error_unless_lenient(node, term, unmapped, db, caplog):
    document = [{"@id": "urn:s"} | node, {"@id": "urn:s", "urn:p": {"@id": "urn:[ok]"}} | unmapped]
    file = written("a.jsonld", json.dumps(document))
    with pytest.raises(api.InputError, match=f"a.jsonld: .*{re.escape(term)}"):
        loaded(file, db=db)
    assert loaded(file, db=db, lenient=True) == [("<urn:s>", "<urn:p>", "<urn:[ok]>", "")]
    assert "Skipped 1 fault." in caplog.text


def test_a_text_or_a_key_may_look_like_a_keyword(db):
    document = {"@id": "urn:s", "urn:p": "@ann", "@comment": "left out"}
    found = loaded(written("a.jsonld", json.dumps(document)), db=db)
    assert found == [("<urn:s>", "<urn:p>", '"@ann"', "")]


def test_any_blank_label_names_one_node(db):
    document = {"@id": "_:a b/c", "urn:p": {"@id": "_:a b/c"}}
    [(s, _, o, _)] = loaded(written("a.jsonld", json.dumps(document)), db=db)
    assert s == o


def test_the_scoped_contexts_of_all_types_apply(db):
    context = {t: {"@id": f"urn:{t}", "@context": {t.lower(): f"urn:{t.lower()}"}} for t in "AB"}
    document = {"@context": {"@vocab": "urn:v:"} | context, "@type": ["A", "B"], "a": 1, "b": 2}
    found = loaded(written("a.jsonld", json.dumps(document)), db=db)
    assert {row[1] for row in found} == {TYPE, "<urn:a>", "<urn:b>"}


@pytest.mark.parametrize("text", ["[]", "{}", "[ {} ]"])
def test_an_empty_document(text, db):
    assert loaded(written("a.jsonld", text), db=db) == []


@pytest.mark.parametrize("base", [None, "http://example.org/"])
@pytest.mark.parametrize(
    "context", ["../c/ctx.json", ["../c/outer.json"], {"@version": 1.1, "@import": "../c/ctx.json"}]
)
def test_a_context_in_a_local_file(context, base, db):
    files = {
        "c/ctx.json": CONTEXT,
        "c/outer.json": '{"@context": "ctx.json"}',
        "d/a.jsonld": rain(context),
    }
    for name, content in files.items():
        written(name, content)
    assert loaded("d/a.jsonld", db=db, base=base) == RAIN
    assert loaded(written("all.zip", zipped(*files.items())), db=db, base=base) == RAIN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "c.json is no file"),
        ("{", "not valid JSON"),
        ("{}", "has no @context"),
        ('{"@context": "c.json"}', "Cyclical"),
        ('{"@context": {"name": 1}}', "a.jsonld is not valid JSON-LD"),
    ],
)
def test_a_faulty_context(content, message, db):
    if content:
        written("c.json", content)
    with pytest.raises(api.InputError, match=message):
        loaded(written("a.jsonld", rain("c.json")), db=db)


def test_nothing_is_fetched_unasked(web, cose):
    file = written("a.jsonld", rain(f"{web.url}/c?v=1"))
    refused = cose("extract", file)
    assert refused.code == 2
    assert f"--context {web.url}/c" in refused.err
    assert f"--allow-host {web.host}" in refused.err
    written("conf/c.json", CONTEXT)
    assert "urn:v:" in cose("extract", file, "--context", f"{web.url}/c?v=1=conf/c.json").out
    written("conf/cose.toml", f'context = {{"{web.url}/c?v=1" = "c.json"}}')
    assert "urn:v:" in cose("extract", file, "--config", "conf/cose.toml").out
    assert "URL=FILE" in cose("extract", file, "--context", "c.json").err
    assert web.asked == []


def test_an_allowed_context_is_fetched_once_and_kept(web, cose, caplog, no_backoff):
    file = written("a.jsonld", rain(f"{web.url}/c"))
    assert loaded(file, allow_hosts="127.0.0.1") == RAIN
    assert "urn:v:" in cose("extract", file, "--allow-host", web.host, "--slices", "2").out
    assert web.asked == ["/c"]
    assert cose("extract", file).code == 2
    [cached] = Path("cache/contexts").iterdir()
    os.utime(cached, (0, 0))
    web.pages["/c"] = 503, {}, ""
    assert "Its cached copy is used" in cose("extract", file, "--allow-host", web.host).err
    web.pages["/c"] = 200, {}, CONTEXT.replace("urn:v:", "urn:new:")
    assert loaded(file, allow_hosts=[web.host])[1][1] == "<urn:new:name>"


@pytest.mark.parametrize("more", [[], ["--slices", "2"]])
def test_a_context_is_fetched_through_the_proxy(more, web, cose):
    file = written("a.jsonld", rain(f"{web.url}/elsewhere"))
    with Proxy(NO_UPSTREAM, lambda _: Answer(200, CONTEXT.encode())) as proxy:
        options = "--allow-host", web.host, "--proxy", proxy.base, "--header", "X-Key: secret"
        assert "urn:v:" in cose("extract", file, *options, *more).out
    [request] = proxy.requests
    assert (request.path, web.asked) == (f"{web.url}/elsewhere", [])
    assert "X-Key" not in request.headers


def test_a_context_s_server_is_trusted_by_the_ca_bundle(cose):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path("ca.pem")
    with Proxy(NO_UPSTREAM, lambda _: Answer(200, CONTEXT.encode()), tls) as server:
        call = "extract", written("a.jsonld", rain(server.base)), "--allow-host", "127.0.0.1"
        assert "pass --ca-bundle" in cose(*call).err
        assert "urn:v:" in cose(*call, "--ca-bundle", "ca.pem").out


def test_a_page_that_points_to_its_context(web, db):
    link = '</moved>; rel="alternate"; type="application/ld+json"'
    web.pages["/"] = 200, {"Content-Type": "text/html", "Link": link}, "<html>"
    web.pages["/moved"] = 302, {"Location": "/d/outer"}, ""
    web.pages["/d/outer"] = 200, {}, '{"@context": "../c"}'
    assert loaded(written("a.jsonld", rain(web.url)), db=db, allow_hosts=[web.host]) == RAIN


def test_a_fetched_context_leads_to_no_other_host_and_no_file(web, db):
    other = f"http://localhost:{web.server_port}/c"
    local = Path(written("c.json", CONTEXT)).resolve().as_uri()
    web.pages["/redirect"] = 302, {"Location": other}, ""
    web.pages["/link"] = 200, {}, json.dumps({"@context": other})
    web.pages["/file"] = 200, {}, json.dumps({"@context": local})
    messages = {"redirect": "--allow-host localhost", "link": "localhost", "file": "not on the web"}
    for path, message in (messages | {"missing": "does not exist"}).items():
        with pytest.raises(api.InputError, match=message):
            loaded(written("a.jsonld", rain(f"{web.url}/{path}")), db=db, allow_hosts=[web.host])
    assert "/c" not in web.asked


def test_a_stream_s_page_may_name_a_context_on_its_own_server(web):
    page = {"@id": "urn:stream", "https://w3id.org/tree#member": json.loads(rain("c"))}
    web.pages["/page"] = 200, {}, json.dumps(page)
    [member] = read_stream([f"{web.url}/page"], None, api.Reading(), api.Connection()).members
    assert sorted(member.triples) == [row[:3] for row in RAIN]
