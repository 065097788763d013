"""The commands of a scheduled audit."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import cose_sparql as api
from cose_sparql.api.output import check_output
from cose_sparql.auditing.reports import FORMATS, Target, verdict, write_audits
from cose_sparql.auditing.rules import LEVELS, Policy, as_share
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import Command
from cose_sparql.cli.exits import FINDINGS, exit_code
from cose_sparql.cli.options import (
    ALLOW_HOST,
    CHANGE_FILES,
    CONNECTION,
    GRAPH,
    OUTPUT,
    READING,
    SELECTION,
    SOURCE,
    STATE,
    Group,
    Option,
    format_option,
)
from cose_sparql.formats.naming import format_for, formats_named_by
from cose_sparql.formats.output import write_whole
from cose_sparql.model.errors import CoseError, InputError
from cose_sparql.model.settings import UNNAMED
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices
from cose_sparql.repeating import as_seconds, repeat

_PATTERN = Option("graph-pattern", "PATTERN", "a series of named graphs, such as 'urn:release:*'")
_MOST_LISTED = 20
_FAIL_ON = (*LEVELS, "never")
_SHARES = (
    Option("confidence-drop", "SHARE", "the fall that is a finding (default: 0.1, or 10%%)"),
    Option("count-change", "SHARE", "and a class's gain or loss (default: 0.2, or 20%%)"),
)
_MARGINS = (
    *_SHARES,
    options.switch("evolution", "also learn the graph's habits, and report what strays from them"),
    Option("similarity-limit", "X", "from which that is a break (default: 1.2)", float),
)
_RULES = Group(
    "findings",
    (
        Option(
            "fail-on",
            "|".join(_FAIL_ON),
            "exit with 1 from this level (default: error)",
            choices=_FAIL_ON,
        ),
        Option("level", "RULE=LEVEL", "error, warning, info or off", many=True, argument="levels"),
        Option("ignore-class", "IRI", "can be repeated", many=True, argument="ignore_classes"),
        Option("ignore-property", "IRI", "likewise", many=True, argument="ignore_properties"),
        *_MARGINS,
    ),
)
_WEBHOOK = Option("webhook", "URL", "post new findings here, as Slack takes them")
_REPORTS = Group(
    "reports",
    (
        OUTPUT,
        format_option(*FORMATS),
        Option(
            "report",
            "FILE",
            "also write .json, .xml (JUnit), .md, .prom or .txt",
            many=True,
            is_path=True,
        ),
        _WEBHOOK,
    ),
)
_RESET = options.switch("reset-scope", "forget the classes, facets, sample and thresholds so far")
_COUNTING = replace(
    SELECTION, options=(*SELECTION.options, *options.THRESHOLDS, _RESET, options.METHOD_NAME)
)
_EVERY = Option("every", "TIME", "run again every 30s, 15m, 1h or 1d, or so many seconds")
_CHOSEN = Option(
    "findings", "ID|RULE", "default: all of the last audit", many=True, positional=True
)
_PAGE = (
    OUTPUT,
    Option("title", "TEXT", "the heading (default: the source)"),
    Option("history", "N", "the latest versions to show (default: 30)", int),
)
_FIRST_SETTINGS = (GRAPH, _PATTERN, options.TYPE_PREDICATE)


def _levels(call: Call) -> dict[str, str]:
    pairs = [text.partition("=") for text in call.get("levels", ())]
    for rule, equals, _ in pairs:
        if not equals:
            raise InputError(f"A level is written as RULE=LEVEL, not {rule!r}.")
    return {rule.strip(): level.strip() for rule, _, level in pairs}


def _audit_one(call: Call) -> api.Audit:
    given = call.arguments(GRAPH, _PATTERN, CHANGE_FILES, ALLOW_HOST, _RULES, _WEBHOOK, _COUNTING)
    given["levels"] = _levels(call)
    return api.audit(
        call.get("source"),
        state=call.state,
        connection=call.connection,
        reading=call.reading,
        **given,
    )


def _round(call: Call) -> int:
    """A target that fails stops no other, and its reports say that it failed."""
    code, targets, files = 0, [], defaultdict(list)
    for name, own in call.targets.items():
        about = f"{name}: " * (name != UNNAMED)
        try:
            if isinstance(own, InputError):
                raise own.with_traceback(None)
            target = Target(name, audited := _audit_one(own))
            # To a scheduler, a state that was lost would look like a graph that stood still.
            say = notices.warning if audited.is_first and call.get("quiet") else notices.info
            say("%s%s", about, verdict(audited))
            code = max(code, FINDINGS * audited.failed)
        except CoseError as error:
            target, code = Target(name, None, str(error)), max(code, exit_code(error))
            notices.error("%s%s", about, error)
        targets.append(target)
        for file in (own if isinstance(own, Call) else call).get("report", ()):
            files[file].append(target)
    for file, its_targets in files.items():
        text = write_audits(its_targets, format_for(file, FORMATS))
        write_whole(Path(file), text.encode(errors="backslashreplace"))
    call.write(write_audits(targets, call.format))
    for target in targets:
        if target.findings:
            accept = "cose accept" + f" --for {target.name}" * (target.name != UNNAMED)
            notices.info("`%s` takes all findings into the baseline, or those you name.", accept)
    return code


def _check_settings(call: Call) -> None:
    """What is wrong in every round should stop the first."""
    calls = [own for own in call.targets.values() if isinstance(own, Call)]
    for own in calls:
        margins = own.arguments(*_MARGINS)
        margins |= {o.key: as_share(margins[o.key], o.name) for o in _SHARES if o.key in margins}
        Policy(levels=_levels(own), **margins)
        for file in own.get("report", ()):
            if not set(formats_named_by(file)) & set(FORMATS):
                raise InputError(
                    f"The report {file} must end in .json, .xml, .md, .prom or .txt. "
                    "`cose report` writes a page."
                )
            check_output(Path(file), own.inputs)
    states = [(own.state, own.get("source")) for own in calls]
    keys = [
        state if isinstance(state, str) else repr((state, state.endpoint or source))
        for state, source in states
    ]
    if len(set(keys)) < len(keys):
        raise InputError("Each target needs a state of its own. To run only one, use --for NAME.")


def _audit(call: Call) -> int:
    _check_settings(call)
    if call.get("every") is None:
        return _round(call)

    def one_round() -> None:
        try:
            _round(call)
        except OSError as error:
            notices.error("Cannot write a report: %s.", error.strerror or error)

    repeat(one_round, as_seconds(call.get("every")))
    return 0


def _accept(call: Call) -> None:
    accepted = api.accept(call.state, connection=call.connection, **call.arguments(_CHOSEN))
    for finding in accepted[:_MOST_LISTED]:
        notices.info("  %s  %s", finding.id, finding.message)
    notices.info("Took %s into the baseline.", so_many(len(accepted), "finding"))


def _report(call: Call) -> None:
    page = api.report(call.state, connection=call.connection, **call.arguments(*_PAGE))
    if not call.get("output"):
        call.write(page)


def _init(call: Call) -> None:
    given = call.arguments(*_FIRST_SETTINGS, OUTPUT)
    path = api.init(call.get("source", ()), state=call.optional_state, **given)
    flag = f" --config {path}" * (path != Path("cose.toml"))
    notices.info(
        "Wrote %s. `cose audit%s` tries the source, sets the baseline, and then checks against it.",
        path,
        flag,
    )


COMMANDS = {
    "init": Command(
        _init,
        "cose init https://example.org/sparql --graph urn:live",
        (SOURCE, *_FIRST_SETTINGS, *STATE.options[:2], replace(OUTPUT, help="default: cose.toml")),
        (),
        reads_config=False,
    ),
    "audit": Command(
        _audit,
        "cose audit https://example.org/sparql --graph urn:live --state audit-state",
        (SOURCE, GRAPH, _PATTERN, _EVERY),
        (STATE, _RULES, _REPORTS, CHANGE_FILES, _COUNTING, READING, CONNECTION),
        runs_all_targets=True,
    ),
    "accept": Command(
        _accept,
        "cose accept 3f9a12bc property-added --state audit-state",
        (_CHOSEN,),
        (STATE, CONNECTION),
    ),
    "report": Command(
        _report,
        "cose report --state audit-state -o report.html",
        _PAGE,
        (STATE, CONNECTION),
    ),
}
