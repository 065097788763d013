import cose_sparql as api
from tests.continuous.test_real_chains import WHOLE
from tests.support import servers
from tests.support.homes import ServerHome


def test_nomisma_at_1000_rows_and_1_second(launch, virtuoso, data):
    server = launch("virtuoso", ResultSetMaxRows="1000", MaxQueryExecutionTime="1")
    assert api.probe(server.url).row_cap == 1000
    state = api.StateGraph(servers.new_graph())
    files = sorted((data / "nomisma").glob("v*.nt.gz"))
    for number, file in enumerate(files[-2:] if WHOLE else files[:1]):
        operation = api.update if number else api.extract
        result = operation(server.url, graphs=server.load(file), state=state)
        # Reading all triples at 1,000 rows a query takes too long, so a twin server gives them.
        with ServerHome(virtuoso) as twin:
            assert result.stats.classes == twin.put(file).truth
    assert api.stats(api.StateGraph(state.iri, server.url)) == result.stats
