from cose_sparql.cli.main import run

run()
