import cose_sparql as api
from tests.continuous.test_real_chains import WHOLE
from tests.support import servers
from tests.support.homes import truth


def test_nomisma_at_1000_rows_and_1_second(launch, data):
    server = launch("virtuoso", ResultSetMaxRows="1000", MaxQueryExecutionTime="1")
    assert api.probe(server.url).row_cap == 1000
    state = api.StateGraph(servers.new_graph())
    files = sorted((data / "nomisma").glob("v*.nt.gz"))
    old, new = (server.load(file) for file in (files[-2:] if WHOLE else files[:2]))
    first = api.extract(server.url, graphs=old, state=state)
    assert first.stats.classes == truth(server.triples(old))
    second = api.update(server.url, graphs=new, state=state)
    assert second.stats.classes == truth(server.triples(new))
    assert api.stats(api.StateGraph(state.iri, server.url)) == second.stats
