import ast
import re
from pathlib import Path

import cose_sparql

PACKAGE = Path(cose_sparql.__file__).parent
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"api"},
    {"auditing"},
    {"slices", "feeds", "validation", "evolution", "path_shapes"},
    {"continuous"},
    {"state", "sources"},
    {"sparql", "formats"},
    {"repeating", "extras"},
    {"signals"},
    {"progress", "scratch", "version"},
    {"model"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
MODULES = {file: ast.parse(file.read_text(encoding="utf-8")) for file in PACKAGE.rglob("*.py")}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_down():
    upward = []
    for file, tree in MODULES.items():
        own = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module in imported(tree):
            package, other, *_ = [*module.split("."), "__init__"]
            if package == "cose_sparql" and other != own and DEPTH[other] <= DEPTH[own]:
                upward.append((file.name, module))
    assert upward == []


def test_all_sparql_is_in_templates():
    sparql = re.compile(r"\b(?:SELECT|WHERE|FILTER|GRAPH)\b[^\n]*\?[a-z]|INSERT DATA")
    assert [file.name for file in MODULES if sparql.search(file.read_text(encoding="utf-8"))] == []


def test_temporary_directories_come_from_one_place():
    """Only those of `scratch_directory` are sure to go when a signal stops the run."""
    other = re.compile(r"TemporaryDirectory|NamedTemporaryFile|mkdtemp|mkstemp")
    assert [file.name for file in MODULES if other.search(file.read_text(encoding="utf-8"))] == []
