"""Have Morph-KGC run a mapping: https://morph-kgc.readthedocs.io/

It runs in an environment of its own, because it needs a pyoxigraph too old for this package.
"""

import configparser
import io
import os
import re
import subprocess
from pathlib import Path

from cose_sparql.formats.documents import documents_of, rereadable
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.text import as_utf8
from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import Triple
from cose_sparql.model.urls import without_secrets
from cose_sparql.scratch import scratch_directory
from cose_sparql.sources.pages import read_quads

# The settings come on standard input, so that a database's password is in no file and no `ps`.
_PROGRAM = """
import sys, morph_kgc
triples = morph_kgc.materialize_set(sys.stdin.buffer.read().decode())
with open(sys.argv[1], "w", encoding="utf-8", newline="") as file:
    file.writelines(triple + " .\\n" for triple in triples)
"""
_EXCEPTION = re.compile(r"^[A-Za-z_][\w.]*(?:Error|Exception)\b.*", re.MULTILINE)
_INSTALL = "Make one with: python3 -m venv ENV && ENV/bin/pip install morph-kgc"


def materialize(mapping: str, environment: str, faults: Faults) -> list[Triple]:
    """`mapping` is RML, R2RML or YARRRML, or an .ini file of Morph-KGC that names such files."""
    python = Path(environment).absolute()  # Not resolved: a link's target is outside the venv.
    python = python / "bin" / "python" if python.is_dir() else python
    if not os.access(python, os.X_OK):
        raise InputError(f"{environment} is no Python environment. {_INSTALL}")
    settings = _settings(Path(mapping), faults.reading.encoding)
    with scratch_directory() as scratch:
        graph = Path(scratch, "graph.nt")
        ended = subprocess.run(
            [python, "-I", "-c", _PROGRAM, graph],
            input=settings.encode(),
            capture_output=True,
            cwd=Path(mapping).absolute().parent,
            check=False,
        )
        if ended.returncode or not graph.exists():
            raise _failure(ended, mapping, environment)
        if not graph.stat().st_size:
            return []
        documents = documents_of(str(graph), (".nt",))
        return [quad[:3] for one in documents for quad in read_quads(one, faults)]


def _settings(mapping: Path, encoding: str | None) -> str:
    settings = configparser.ConfigParser(interpolation=None)
    with rereadable(str(mapping)) as stream:
        content = stream.read()
    if mapping.suffix.lower() == ".ini":
        try:
            settings.read_string(b"".join(as_utf8([content], str(mapping), encoding)).decode())
        except configparser.Error:  # Its message quotes the line, which may hold a password.
            raise InputError(f"{mapping} is not a valid .ini file.") from None
    else:
        settings["mapping"] = {"mappings": mapping.name.replace("$", "$$")}
    settings.read_dict({"CONFIGURATION": {"output_format": "N-TRIPLES", "logging_level": "ERROR"}})
    settings.write(written := io.StringIO())
    return written.getvalue()


def _failure(ended: "subprocess.CompletedProcess[bytes]", mapping: str, place: str) -> InputError:
    said = ended.stderr.decode(errors="replace").strip()
    if "No module named 'morph_kgc'" in said:
        return InputError(f"{place} is an environment without Morph-KGC. {_INSTALL}")
    causes = _EXCEPTION.findall(said) or said.splitlines() or [f"exit code {ended.returncode}"]
    return InputError(f"{mapping}: Morph-KGC failed: {without_secrets(causes[-1])[:500]}")
