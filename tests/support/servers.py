"""Start real SPARQL servers on loopback, for the tests and the benchmarks."""

import configparser
import contextlib
import gzip
import os
import shutil
import socket
import subprocess
import sys
import time
import uuid
from dataclasses import dataclass
from pathlib import Path

import httpx
import pyoxigraph as ox

ROOT = Path(__file__).parents[2]
ENGINES = ("oxigraph", "virtuoso", "fuseki")
# Further servers, which only the conformance tests use: the engine and its settings.
FURTHER = {
    "virtuoso-7.2.16": ("virtuoso", {"release": "7.2.16"}),
    "blazegraph-quads": ("blazegraph", {}),
    "blazegraph-triples": ("blazegraph", {"mode": "triples"}),
    "blazegraph-inference": ("blazegraph", {"mode": "inference"}),
    "rdf4j": ("rdf4j", {}),
    "graphdb": ("graphdb", {}),
    "rdflib": ("rdflib", {}),
}
ON_REQUEST = "graphdb", "rdflib"
FUSEKI_JARS = Path(os.environ.get("COSE_TEST_FUSEKI_JARS", ROOT / ".cache" / "fuseki"))
MORPH_KGC = ROOT / ".cache" / "morph-kgc"
INSTALLED = ROOT / ".cache"
FRONTS = Path(__file__).with_name("engines")

# Engine -> the paths of its query, update and graph store services.
SERVICES = {
    "oxigraph": ("/query", "/update", "/store"),
    "virtuoso": ("/sparql", "/sparql", "/sparql-graph-crud"),
    "fuseki": ("/ds/query", "/ds/update", "/ds/data"),
    "blazegraph": ("/blazegraph/sparql",) * 3,
    "rdf4j": ("/repositories/kb", *["/repositories/kb/statements"] * 2),
    "graphdb": ("/repositories/kb", *["/repositories/kb/statements"] * 2),
    "rdflib": ("/",) * 3,
}
_GRAPH_PARAMETER = {
    "virtuoso": "graph-uri",
    "blazegraph": "context-uri",
    "rdf4j": "context",
    "graphdb": "context",
}
WHOLE = os.environ.get("COSE_TEST_CHAINS") == "whole"
# Fuseki's memory store is quick to start, but it takes gigabytes for a million triples, and
# deleting from it is quadratic.
FOR_LARGE_GRAPHS = {"fuseki": {"flags": ("--tdb2", "--loc=.")}}
HTTP = httpx.Client(timeout=1800, trust_env=False, headers={"Connection": "close"})


class NotInstalledError(Exception):
    pass


@dataclass
class Server:
    engine: str
    base: str
    home: Path | None = None
    sql_port: int | None = None
    sql_client: str = "isql-vt"

    @property
    def url(self):
        return self.base + SERVICES[self.engine][0]

    @property
    def update_url(self):
        return self.base + SERVICES[self.engine][1]

    def update(self, text):
        answer = HTTP.post(self.update_url, data={"update": text})
        assert answer.is_success, answer.text

    def select(self, text):
        accept = {"Accept": "application/sparql-results+json"}
        asserted = {"blazegraph": {"includeInferred": "false"}, "graphdb": {"infer": "false"}}
        form = {"query": text, **asserted.get(self.engine, {})}
        answer = HTTP.post(self.url, data=form, headers=accept)
        assert answer.is_success, answer.text
        return answer.json()["results"]["bindings"]

    def sql(self, text):
        command = [self.sql_client, f"127.0.0.1:{self.sql_port}", "dba", "dba"]
        done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
        assert "*** Error" not in done.stdout + done.stderr, done.stdout + done.stderr

    def load(self, data, graph=None):
        """Add N-Triples text or a file to a graph, by default a new one, and return its name."""
        graph = graph or new_graph()
        if isinstance(data, Path):
            raw = data.read_bytes()
            body = gzip.decompress(raw) if data.suffix == ".gz" else raw
        else:
            body = data.encode()
        if self.engine == "rdflib":  # It has no graph store, and decodes a request twice.
            self.update(
                f"INSERT DATA {{ GRAPH <{graph}> {{ {body.decode()} }} }}".replace("%", "%25")
            )
        elif self.sql_port and len(body) > 1_000_000:
            self._bulk_load(body, graph)
        elif self.engine == "virtuoso" and len(body) > 10_000_000:
            raise NotInstalledError("only a Virtuoso that the tests start can load over 10 MB")
        elif self.engine == "oxigraph" and len(body) > 1_000_000:
            self.post(body, {"graph": graph, "no_transaction": ""})
        elif body:
            self.post(body, {_GRAPH_PARAMETER.get(self.engine, "graph"): graph})
        return graph

    def post(self, body, params):
        media_type = "text/turtle" + "; charset=utf-8" * (self.engine == "blazegraph")
        answer = HTTP.post(
            self.base + SERVICES[self.engine][2],
            params=params,
            # In one piece, httpx would copy all that is left after each write.
            content=(body[start : start + 2**20] for start in range(0, len(body), 2**20)),
            headers={"Content-Type": media_type, "Content-Length": str(len(body))},
        )
        assert answer.is_success, answer.text

    def _bulk_load(self, body, graph):
        file = self.home / f"{uuid.uuid4().hex}.nt"
        file.write_bytes(body)
        self.sql(f"DB.DBA.TTLP_MT(file_open('{file.name}'), '', '{graph}', 255);")
        file.unlink()

    def remove(self, ntriples, graph):
        lines = ntriples.splitlines(keepends=True)
        for start in range(0, len(lines), 200):
            self.update(
                f"DELETE DATA {{ GRAPH <{graph}> {{ {''.join(lines[start : start + 200])} }} }}"
            )

    def drop(self, graph):
        pragma = "DEFINE sql:log-enable 2 " if self.engine == "virtuoso" else ""
        self.update(f"{pragma}CLEAR SILENT GRAPH <{graph}>")

    def triples(self, graph):
        """What the server holds, which may differ from what it was given."""
        where = f"GRAPH <{graph}> {{ ?s ?p ?o }}" if graph else "?s ?p ?o"
        # Without inferred triples, Blazegraph cannot count by its index.
        where += " FILTER(BOUND(?s))" * (self.engine == "blazegraph")
        pattern = f"SELECT ?s ?p ?o WHERE {{ {where} }}"
        if self.engine == "virtuoso":
            # Its answers are capped, but its order and its blank node labels are stable.
            rows = []
            while page := self.select(f"{pattern} OFFSET {len(rows)} LIMIT 10000"):
                rows += page
        else:
            rows = self.select(pattern)
        [size] = self.select(pattern.replace("?s ?p ?o", "(COUNT(*) AS ?n)", 1))
        assert len(rows) == int(size["n"]["value"])
        return [ox.Triple(*(_term(row[name]) for name in "spo")) for row in rows]


def new_graph():
    return f"urn:test:{uuid.uuid4().hex}"


def _term(binding):
    value = binding["value"]
    if binding["type"] == "uri":
        return ox.NamedNode(value)
    if binding["type"] == "bnode":
        return ox.BlankNode("b" + value.encode().hex())
    if binding["type"] == "triple":
        return ox.Triple(*(_term(value[part]) for part in ("subject", "predicate", "object")))
    if "xml:lang" in binding:
        return ox.Literal(value, language=binding["xml:lang"])
    if "datatype" in binding:
        return ox.Literal(value, datatype=ox.NamedNode(binding["datatype"]))
    return ox.Literal(value)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _program(name):
    found = shutil.which(
        name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    )
    if not found:
        raise NotInstalledError(f"{name} is not installed")
    return found


def _oxigraph(server, port, flags=()):
    return [_program("oxigraph"), "serve", "-l", "db", "-b", f"127.0.0.1:{port}", *flags]


def _installed(path):
    if not (INSTALLED / path).exists():
        raise NotInstalledError(f"{path} is not installed in {INSTALLED}")
    return str(INSTALLED / path)


def _virtuoso(server, port, release=None, **sparql_settings):
    if release:
        server.sql_client = _installed(f"virtuoso-{release}/bin/isql")
    program = (
        _installed(f"virtuoso-{release}/bin/virtuoso-t") if release else _program("virtuoso-t")
    )
    server.sql_port = free_port()
    ini = configparser.ConfigParser()
    ini.optionxform = str
    ini.read(ROOT / "docker" / "virtuoso" / "virtuoso.ini")
    ini["Parameters"]["ServerPort"] = f"127.0.0.1:{server.sql_port}"
    ini["HTTPServer"]["ServerPort"] = f"127.0.0.1:{port}"
    ini.read_dict({"SPARQL": sparql_settings})
    with (server.home / "virtuoso.ini").open("w") as out:
        ini.write(out)
    return [program, "+configfile", "virtuoso.ini", "+foreground"]


def _fuseki(
    server,
    port,
    flags=("--mem",),
):
    if not any(FUSEKI_JARS.glob("jena-fuseki-main-*.jar")):
        raise NotInstalledError(f"no Fuseki jars in {FUSEKI_JARS}")
    main = "org.apache.jena.fuseki.main.cmds.FusekiMainCmd"
    java = [*_java(FUSEKI_JARS), main]
    return [*java, "--localhost", "--quiet", f"--port={port}", "--update", *flags, "/ds"]


def _java(jars, *options):
    # Optimising and collecting in parallel cost the tests' brief runs more than they save.
    frugal = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"] * (
        "PYTEST_VERSION" in os.environ and not WHOLE
    )
    return [_program("java"), *frugal, *options, "-cp", f"{jars}/*"]


def _blazegraph(server, port, mode="quads", limit_ms=0):
    """The modes are quads, triples as Wikidata has it, and triples with inference."""
    store, infers = "com.bigdata.rdf.store.AbstractTripleStore", mode == "inference"
    settings = {
        "com.bigdata.journal.AbstractJournal.file": "store.jnl",
        "com.bigdata.journal.AbstractJournal.bufferMode": "DiskRW",
        "com.bigdata.service.AbstractTransactionService.minReleaseAge": 1,
        "com.bigdata.rdf.sail.truthMaintenance": str(infers).lower(),
        f"{store}.quads": str(mode == "quads").lower(),
        f"{store}.statementIdentifiers": "false",
        f"{store}.textIndex": "false",
        f"{store}.axiomsClass": f"com.bigdata.rdf.axioms.{'Owl' if infers else 'No'}Axioms",
    }
    (server.home / "store.properties").write_text(
        "".join(f"{k}={v}\n" for k, v in settings.items())
    )
    options = [
        "-Xmx1900m",
        "-Dfile.encoding=UTF-8",
        "-Dcom.bigdata.journal.Journal.collectPlatformStatistics=false",
        "-Dcom.bigdata.hostname=localhost",
    ]
    front = [str(FRONTS / "Blazegraph.java"), str(port), "store.properties", str(limit_ms)]
    return [*_java(_installed("blazegraph"), *options), *front]


def _rdf4j(server, port, limit_seconds=0):
    options = ["-Xmx2g", "-Dsun.net.httpserver.nodelay=true"]
    if server.engine == "graphdb":
        options += [
            f"-Dgraphdb.home={server.home}",
            "-Dgraphdb.stats.default=disabled",
            "-Dgraphdb.page.cache.size=200m",
            "--add-opens=java.base/java.lang=ALL-UNNAMED",
            "--add-exports=jdk.management.agent/jdk.internal.agent=ALL-UNNAMED",
        ]
    front = [str(FRONTS / "Rdf4j.java"), server.engine, str(port), str(limit_seconds)]
    return [*_java(_installed(server.engine), *options), *front]


def _rdflib(server, port):
    (server.home / "empty.trig").write_text("")
    address = ["--host", "127.0.0.1", "--port", str(port)]
    program = _installed("rdflib-endpoint/bin/rdflib-endpoint")
    return [program, "serve", *address, "--enable-update", "empty.trig"]


_STARTERS = {
    "oxigraph": _oxigraph,
    "virtuoso": _virtuoso,
    "fuseki": _fuseki,
    "blazegraph": _blazegraph,
    "rdf4j": _rdf4j,
    "graphdb": _rdf4j,
    "rdflib": _rdflib,
}


def _wait_until_ready(server, process):
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(httpx.TransportError):
            if HTTP.post(server.url, data={"query": "SELECT (1 AS ?one) {}"}).is_success:
                return
        time.sleep(0.1)
    raise RuntimeError(f"{server.engine} did not start:\n{(server.home / 'log').read_text()}")


@contextlib.contextmanager
def launch(engine, home, **settings):
    """Run an empty server with its files in `home`."""
    home.mkdir(parents=True, exist_ok=True)
    port = free_port()
    server = Server(engine, f"http://127.0.0.1:{port}", home)
    command = _STARTERS[engine](server, port, **settings)
    with (home / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=home, stdout=log, stderr=log)
    try:
        _wait_until_ready(server, process)
        if engine == "virtuoso":
            server.sql((ROOT / "docker" / "virtuoso" / "open-updates.sql").read_text())
        yield server
    finally:
        process.kill()
        process.wait()


def running_or_launched(name, home):
    """The server that COSE_TEST_<ENGINE> names, or else a new one."""
    if name in FURTHER:
        return launch(FURTHER[name][0], home, **FURTHER[name][1])
    if base := os.environ.get(f"COSE_TEST_{name.upper()}"):
        return contextlib.nullcontext(Server(name, base.rstrip("/")))
    return launch(name, home, **FOR_LARGE_GRAPHS.get(name, {}) if WHOLE else {})
