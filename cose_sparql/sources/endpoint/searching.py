"""The checks of `model.checks`, as queries on a server."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from cose_sparql.model.checks import Check, Closed, Count, Hit, UniqueLanguages
from cose_sparql.model.settings import named_only
from cose_sparql.model.terms import Term, iri_of, is_blank, text_of
from cose_sparql.progress import bar
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Part, Question, Task, gather, in_batches
from cose_sparql.sparql.templates import can_write, render

_answers = itertools.count()


def find_suspects(
    client: Client, context: Mapping[str, object], checks: Sequence[Check], limit: int | None
) -> list[list[Hit]]:
    found: dict[Check, dict[Hit, None]] = {check: {} for check in checks}

    def add(question: Question, rows: list[Row]) -> None:
        check = question.context["check"]
        assert isinstance(check, Check)
        # The next answer may give the same label to another blank node.
        mark = "" if client.dialect.stable_blank_labels else f"-{next(_answers)}"
        hits = (_hit(check, row, mark) for row in rows)
        found[check] |= dict.fromkeys(filter(None, hits))

    tasks = [task for check in found for task in _tasks(check, {**context, "limit": limit})]
    with bar("Checking", len(tasks), "query") as advance:
        gather(client, tasks, add, advance=advance)
    return [list(found[check]) for check in checks]


def _tasks(check: Check, context: Mapping[str, object]) -> Iterator[Task]:
    batches = [None] if check.focus.path else in_batches([*map(iri_of, check.focus.nodes)])
    for search in _searches(check):
        template = "checks/grouped" if search in ("counted", "repeated") else "checks/rows"
        question = Question(template, {**context, "check": check, "search": search})
        yield from ((question, Part(keys=keys)) for keys in batches)


def _searches(check: Check) -> list[str]:
    """The macros of `checks/_searches.rq.j2` that together find all who fail."""
    match check.demand:
        case Count(least, 0):
            return ["lacking"] * (least > 0) + ["having"]
        case Count(least, most):
            return ["lacking"] * (least > 0) + ["counted"] * (least > 1 or most is not None)
        case UniqueLanguages():
            return ["repeated"]
        case Closed():
            return ["unexpected"]
    return ["failing"]


def _hit(check: Check, row: Row, mark: str) -> Hit | None:
    def marked(term: Term) -> Term:
        return term + mark if is_blank(term) else term

    if "s" not in row or ("k" in row and not number_in(row["k"])):
        return None  # All who pass a grouped check, which are there for the checksum.
    node = marked(row["s"])
    match check.demand:
        case Count(_, most):
            return Hit(node, None, text_of(row["k"]) if "k" in row else "0" * (most != 0))
        case UniqueLanguages():
            return Hit(node, None, text_of(row["t"]).lower())
        case Closed():
            return Hit(node, marked(row["o"]), text_of(row["p"]))
    return Hit(node, marked(row["o"]) if check.path else node)


def listing_query(checks: Sequence[Check], graphs: Sequence[str]) -> str:
    """Standard SPARQL for a person to run, which lists all who fail these checks."""
    searches = [(check, search) for check in checks for search in _searches(check)]
    return render("checks/listing", {"searches": searches, "graphs": named_only(graphs)})


def entity_query(entity: str, graphs: Sequence[str]) -> str:
    """Likewise, for what is said of one entity. Empty if no query can name it."""
    context = {"entity": entity, "graphs": named_only(graphs)}
    return render("checks/entity", context) if can_write(entity) else ""
