"""Jena and rudof as the judges of ShEx. Each returns the focus nodes that pass and that fail."""

import re
import subprocess
from collections import Counter

import pyrudof

from tests.support.servers import FUSEKI_JARS, NotInstalledError, _program


def _write(folder, **texts):
    for extension, text in texts.items():
        (folder / f"judged.{extension}").write_text(text, encoding="utf-8")


def _sorted_out(verdicts):
    """A node stands once for each shape that it is to meet."""
    verdicts = [(node.strip("<>"), status) for node, status in verdicts]
    assert {status for _, status in verdicts} <= {"conformant", "nonconformant"}
    return tuple(
        Counter(node for node, status in verdicts if status == wanted)
        for wanted in ("conformant", "nonconformant")
    )


def by_jena(folder, ntriples, shexc, shape_map):
    if not any(FUSEKI_JARS.glob("jena-shex-*.jar")):
        raise NotInstalledError(f"no Jena jars in {FUSEKI_JARS}")
    _write(folder, nt=ntriples, shex=shexc, smap=shape_map)
    java = [_program("java"), "-XX:TieredStopAtLevel=1", "-Dfile.encoding=UTF-8"]
    files = ["--schema=judged.shex", "--data=judged.nt", "--shapesMap=judged.smap"]
    command = [*java, "-cp", f"{FUSEKI_JARS}/*", "shex.shex_validate", *files]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    verdicts = re.findall(r":: Focus = (\S+), Status = (\w+)", done.stdout)
    assert verdicts, done.stdout + done.stderr
    return _sorted_out(verdicts)


def by_rudof(folder, ntriples, shapes, format):
    _write(folder, nt=ntriples, schema=shapes.serialize(format), smap=shapes.serialize("shapemap"))
    syntax = {"shex": pyrudof.ShExFormat.ShExC, "shexj": pyrudof.ShExFormat.ShExJ}[format]
    rudof = pyrudof.Rudof(pyrudof.RudofConfig())
    rudof.read_data(folder / "judged.nt", pyrudof.RDFFormat.NTriples)
    rudof.read_shex(folder / "judged.schema", syntax)
    rudof.read_shapemap(folder / "judged.smap")
    return _sorted_out((str(one.node), str(one.status)) for one in rudof.validate_shex())
