"""Credentials, manners and the ways to a server."""

import base64
import gzip
import ssl
import tracemalloc
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import httpx
import pytest
import trustme
from SPARQLWrapper import DIGEST, SPARQLWrapper

import cose_sparql as api
from cose_sparql.sparql import transport
from cose_sparql.sparql.credentials import Credentials
from tests.support.homes import ServerHome
from tests.support.proxy import Answer, Proxy
from tests.support.servers import free_port, new_graph

pytestmark = pytest.mark.usefixtures("no_backoff")

SECRET = "s3cret-Word"
BASIC = "Basic " + base64.b64encode(f"ann:{SECRET}".encode()).decode()


@pytest.fixture
def held(oxigraph):
    with ServerHome(oxigraph) as home:
        yield home.turtle(":a a :A ; :p 1 .")


def demanding(name, value):
    def behaviour(request):
        if request.headers.get(name) == value or f"{name}={value}" in request.path:
            return request.forward()
        return Answer(401, b"", {"WWW-Authenticate": 'Basic realm="x"'})

    return behaviour


WAYS = ["environment", "netrc", "url", "token", "header", "parameter"]


def give_secret(way, proxy, monkeypatch):
    """Returns the arguments that name the server."""
    proxy.behaviour = demanding("Authorization", f"Bearer {SECRET}" if way == "token" else BASIC)
    if way == "environment":
        monkeypatch.setenv("COSE_USER", "ann")
        monkeypatch.setenv("COSE_PASSWORD", SECRET)
    elif way == "netrc":
        Path("netrc").write_text(f"machine 127.0.0.1 login ann password {SECRET}")
    elif way == "token":
        monkeypatch.setenv("COSE_TOKEN", SECRET)
    elif way == "url":
        return [proxy.url.replace("//", f"//ann:{SECRET}@")]
    else:
        proxy.behaviour = demanding("Key", SECRET)
        if way == "parameter":
            return [f"{proxy.url}?Key={SECRET}"]
        monkeypatch.setenv("MY_KEY", SECRET)
        Path("cose.toml").write_text('header = ["Key: ${MY_KEY}"]')
    return [proxy.url]


@pytest.mark.parametrize("way", WAYS)
def test_a_secret_works_and_never_shows(way, oxigraph, held, cose, monkeypatch):
    def echo(request):
        return Answer(400, f"{request.path} {request.headers.raw}".encode())

    with Proxy(oxigraph, demanding("Authorization", BASIC)) as proxy:
        refused = cose("extract", proxy.url)
        assert refused.code == 3
        assert "COSE_USER" in refused.err
        call = ["extract", *give_secret(way, proxy, monkeypatch), "--graph", *held.graphs]
        outcomes = [cose(*call, "--state", "s", "--explain"), cose("log", "--state", "s")]
        proxy.behaviour = echo
        outcomes += [cose(*call, *["--auth", "basic"] * (way in WAYS[:3])), cose("log", call[1])]
    assert [outcome.code for outcome in outcomes] == [0, 0, 2, 2]
    assert "GROUP BY" in outcomes[0].err
    seen = repr(outcomes) + Path("s/cose-state.json").read_text()
    assert SECRET not in seen
    assert BASIC.split()[1] not in seen


@pytest.mark.parametrize("status", [301, 302, 307, 308])
@pytest.mark.parametrize("way", WAYS)
def test_a_redirect_keeps_the_post_and_drops_the_secret(
    way, status, oxigraph, held, cose, monkeypatch
):
    with Proxy(oxigraph) as first, Proxy(oxigraph) as second:
        [url] = give_secret(way, first, monkeypatch)
        first.behaviour = lambda _: Answer(status, headers={"Location": second.url})
        flags = ["--auth", "basic"] * (way in WAYS[:3])
        assert cose("extract", url, "--graph", *held.graphs, *flags).code == 0
    for request in second.requests:
        assert (request.method, request.path) == ("POST", "/query")
        assert not {"authorization", "key"} & set(request.headers)


def test_credentials_go_to_the_source_and_not_to_the_state(oxigraph, held, monkeypatch):
    monkeypatch.setenv("COSE_TOKEN", SECRET)
    with Proxy(oxigraph) as source, Proxy(oxigraph) as keeper, ServerHome(oxigraph) as home:
        api.extract(
            source.url, graphs=held.graphs, state=api.StateGraph(home.state.iri, keeper.url)
        )
    assert all("authorization" in request.headers for request in source.requests)
    assert not any("authorization" in request.headers for request in keeper.requests)


def test_digest_on_virtuoso(launch, cose, monkeypatch):
    server = launch("virtuoso")
    server.sql(
        f"DB.DBA.USER_CREATE('ann', '{SECRET}');\nGRANT SPARQL_UPDATE TO \"ann\";\n"
        "DB.DBA.RDF_DEFAULT_USER_PERMS_SET('ann', 7);"
    )
    graph, url = server.load("<urn:a> a <urn:A> ."), server.url + "-auth"
    call = "extract", url, "--graph", graph, "--state-graph", new_graph()
    assert cose(*call).code == 3
    monkeypatch.setenv("COSE_USER", "ann")
    monkeypatch.setenv("COSE_PASSWORD", "wrong")
    assert "refused the credentials" in cose(*call).err
    monkeypatch.setenv("COSE_PASSWORD", SECRET)
    assert "Stored version 1" in cose(*call).err
    monkeypatch.delenv("COSE_USER")
    wrapper = SPARQLWrapper(url, defaultGraph=graph)
    wrapper.setHTTPAuth(DIGEST)
    wrapper.setCredentials("ann", SECRET)
    assert api.extract(wrapper).stats.triples == 1


def test_any_httpx_auth(oxigraph, held):
    class Signed(httpx.Auth):
        def auth_flow(self, request):
            request.headers["Signature"] = "ok"
            yield request

    with Proxy(oxigraph, demanding("Signature", "ok")) as proxy:
        result = api.extract(
            proxy.url, graphs=held.graphs, connection=api.Connection(auth=Signed())
        )
    assert result.stats.classes == held.truth


def test_a_ca_bundle(oxigraph, held, cose):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path("ca.pem")
    with Proxy(oxigraph, tls=tls) as proxy:
        call = "extract", proxy.url, "--graph", *held.graphs
        assert "pass --ca-bundle" in cose(*call).err
        assert cose(*call, "--ca-bundle", "ca.pem").code == 0
        assert cose(*call, "--ca-bundle", "none.pem").code == 2


def test_an_http_proxy(oxigraph, held, cose):
    def relay(request):
        request.path = request.path.removeprefix(oxigraph.base)
        return request.forward()

    with Proxy(oxigraph, relay) as proxy:
        assert cose("extract", *held.arguments, "--proxy", proxy.base).code == 0
    assert len(proxy.requests) > 5


def test_manners(oxigraph, held, cose):
    limits = "--rate", 20, "--concurrency", 1, "--contact", "me@example.org"
    with Proxy(oxigraph) as proxy:
        assert cose("extract", proxy.url, "--graph", *held.graphs, *limits).code == 0
    agents = {request.headers["user-agent"] for request in proxy.requests}
    assert agents == {f"cose-sparql/{api.__version__} (me@example.org)"}
    assert proxy.busiest == 1
    later = proxy.requests[1:]
    assert later[-1].time - later[0].time > 0.7 * (len(later) - 1) / 20


def test_retry_after_is_honoured(oxigraph, held):
    def throttle_once(request):
        return request.forward() if request.number else Answer(429, headers={"Retry-After": "1"})

    with Proxy(oxigraph, throttle_once) as proxy:
        api.extract(proxy.url, graphs=held.graphs)
    first, second = next(pairwise(proxy.requests))
    assert second.time - first.time >= 1


def test_an_oversized_answer(held, monkeypatch):
    monkeypatch.setattr(transport, "MAX_RESPONSE_BYTES", 100)
    with pytest.raises(api.MeasurementError, match="larger than the limit"):
        held.extract()


@pytest.mark.parametrize("packed", [False, True])
def test_a_query_with_an_oversized_answer_is_split(packed, oxigraph, held, monkeypatch):
    monkeypatch.setattr(transport, "MAX_RESPONSE_BYTES", 2**20)
    padded = []

    def pad_whole_counts(request):
        answer = request.forward()
        if "?entities" in request.query and "VALUES ?p" not in request.query:
            padded.append(request.query)
            answer.body += b" " * 2**20
            if packed:
                return Answer(200, gzip.compress(answer.body), {"Content-Encoding": "gzip"})
        return answer

    with Proxy(oxigraph, pad_whole_counts) as proxy:
        assert api.extract(proxy.url, graphs=held.graphs).stats.classes == held.truth
    assert padded
    assert any("VALUES ?p" in request.query for request in proxy.requests)


def test_a_refused_answer_is_not_kept_in_memory(oxigraph, monkeypatch):
    monkeypatch.setattr(transport, "MAX_RESPONSE_BYTES", 2**20)
    sending, secrets = (
        transport.Sending("POST", {"query": "ASK {}"}),
        Credentials("", api.Connection(), False),
    )
    huge, errors = Answer(200, b" " * 2**21), []
    with (
        Proxy(oxigraph, lambda _: huge) as proxy,
        closing(transport.Transport(api.Connection())) as http,
    ):
        tracemalloc.start()
        for _ in range(20):
            with pytest.raises(api.MeasurementError, match="larger than the limit") as error:
                http.send(proxy.url, sending, secrets)
            errors.append(error)
        kept, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert kept < 10 * 2**20


def test_an_unreachable_server(cose):
    outcome = cose("extract", f"http://127.0.0.1:{free_port()}/sparql", "--state", "s")
    assert (outcome.code, outcome.out) == (3, "")
    assert "Cannot reach" in outcome.err
    assert not Path("s").exists()


def test_a_proxy_that_is_not_to_be_used_may_be_of_any_kind(oxigraph, cose, monkeypatch):
    graph = oxigraph.load("<urn:a> a <urn:A> .")
    monkeypatch.setenv("ALL_PROXY", f"socks4://127.0.0.1:{free_port()}")
    refused = cose("extract", oxigraph.url, "--graph", graph)
    assert (refused.code, "ALL_PROXY" in refused.err) == (2, True)
    monkeypatch.setenv("NO_PROXY", "example.org,127.0.0.1")
    assert cose("extract", oxigraph.url, "--graph", graph).code == 0
