"""Put the page together. Its policy lets it run its own script and load nothing."""

import base64
import hashlib
from bisect import bisect
from functools import partial
from importlib.resources import files

import jinja2
from markupsafe import Markup

from cose_sparql.auditing.baseline import read_last_audit
from cose_sparql.auditing.page.history import History
from cose_sparql.auditing.reports import scope_sentence, source_of, tally
from cose_sparql.auditing.rules import LEVELS
from cose_sparql.evolution.scoring import SCALE
from cose_sparql.evolution.watching import similarity_matrix
from cose_sparql.model.derive import derive_shapes
from cose_sparql.model.terms import plain_name
from cose_sparql.model.wording import printable
from cose_sparql.progress import bar
from cose_sparql.state.base import State
from cose_sparql.version import __version__

_SCRIPTS = ("common", "findings", "diagram", "classes", "comparison", "trends")
_HEAT_STEPS = 1.02, 1.1, 1.2, 1.5, 2, 3


def _asset(name: str) -> str:
    return files("cose_sparql.auditing.page").joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def write_page(state: State, most_versions: int, title: str | None) -> str:
    versions, history = state.stored_versions()[-most_versions:], History()
    with bar("Reading", len(versions), "version") as advance:
        for version in versions:
            psi = state.content(version).psi
            history.add(version, derive_shapes(psi, version.selection, version.thresholds))
            advance(1)
    audited = last.audited if (last := read_last_audit(state)) else None
    style, script = _asset("page.css"), "".join(_asset(f"{name}.js") for name in _SCRIPTS)
    pages = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    pages.filters |= {"plain_name": plain_name, "tally": tally, "figure": "{:,}".format}
    pages.filters["scope_sentence"] = scope_sentence
    pages.filters["heat"] = partial(bisect, _HEAT_STEPS)
    page = pages.from_string(_asset("page.html.j2")).render(
        title=title or source_of(versions[-1]),
        latest=versions[-1],
        audited=audited,
        levels=LEVELS,
        history=history.document(),
        matrix=similarity_matrix(state),
        scale=SCALE,
        release=__version__,
        style=Markup(style),
        script=Markup(script),
        style_digest=_digest(style),
        script_digest=_digest(script),
    )
    return printable(page)
