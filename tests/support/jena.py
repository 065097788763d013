"""Jena's SHACL validator, in one process that serves all tests."""

import atexit
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from rdflib.util import from_n3

from tests.support.servers import FUSEKI_JARS, NotInstalledError


def is_installed():
    return bool(shutil.which("java")) and any(FUSEKI_JARS.glob("jena-shacl-*.jar"))


@cache
def _judge():
    if not is_installed():
        raise NotInstalledError(f"no Java, or no Jena jars in {FUSEKI_JARS}")
    frugal = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Dlog4j2.level=OFF"]
    program = Path(__file__).with_name("JenaJudge.java")
    process = subprocess.Popen(
        ["java", *frugal, "-cp", f"{FUSEKI_JARS}/*", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    )
    atexit.register(process.communicate)
    return process


def violations(ntriples, turtle):
    """(constraint, focus node, path, value) for each result, but those on ill-formed literals."""
    judge, lines = _judge(), []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data.nt").write_bytes(ntriples.encode())
        Path(folder, "shapes.ttl").write_bytes(turtle.encode())
        print(folder, file=judge.stdin, flush=True)
        while (line := judge.stdout.readline()) != "\n":
            assert line, "Jena has ended"
            lines.append(line.removesuffix("\n"))
    assert not any(line.startswith("failed ") for line in lines), lines
    return [
        (component.removesuffix("ConstraintComponent"), *map(from_n3, terms))
        for component, *terms in (line.split("\t") for line in lines)
    ]
