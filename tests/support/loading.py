"""The quads that the product's own reading path makes of files."""

import pyoxigraph as ox

from cose_sparql import Reading
from cose_sparql.sources.files.database import open_database
from cose_sparql.sources.files.quads import load_dump


def loaded(*paths, db=None, **reading):
    if db is None:
        with open_database(None) as own:
            return loaded(*paths, db=own, **reading)
    quads = load_dump(db, [str(path) for path in paths], (), Reading(**reading))
    return sorted(db.rows(f"FROM {quads.select()}"))


def as_rows(quads):
    def graph(quad):
        return "" if isinstance(quad.graph_name, ox.DefaultGraph) else str(quad.graph_name)

    def term(node):
        return f"<<( {node} )>>" if isinstance(node, ox.Triple) else str(node)

    return sorted({(*map(term, quad.triple), graph(quad)) for quad in quads})


def canonical(rows):
    text = "".join(f"{' '.join(row)} .\n" for row in rows)
    dataset = ox.Dataset(ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return as_rows(dataset)
