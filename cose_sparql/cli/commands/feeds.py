"""`cose feed capture`, `cose feed publish` and `cose feed sync`."""

import sys
from dataclasses import replace

import cose_sparql as api
from cose_sparql.api.feeds import CAPTURE_FORMATS, Publication
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import Command
from cose_sparql.cli.commands.updating import FOLLOWING, follow
from cose_sparql.cli.options import (
    ALLOW_HOST,
    CONNECTION,
    GRAPH,
    READING,
    SHAPES,
    STATE,
    Group,
    Option,
)
from cose_sparql.model.errors import InputError
from cose_sparql.progress import notices


def _place(name: str, help: str) -> Option:
    return Option(name, name.upper(), help, many=True, is_path=True, positional=True)


def _output(metavar: str, help: str) -> Option:
    """Under a key of its own, because the common one must name a file."""
    return replace(options.OUTPUT, metavar=metavar, help=help, argument="destination")


def _of(group: Group, *names: str) -> tuple[Option, ...]:
    return tuple(option for option in group.options if option.name in names)


_CAPTURING = (
    options.format_option(*CAPTURE_FORMATS),
    options.switch("allow-empty", "let an empty source delete all its entities"),
    Option(
        "morph-kgc",
        "ENV",
        "run the mapping with the Morph-KGC in this virtual environment",
        is_path=True,
    ),
)
_PUBLISHING = (
    Option("changes", "PATH", "captured changes: files, or a directory", many=True, is_path=True),
    Option("since", "FILE", "the dump that readers have already", many=True, is_path=True),
    GRAPH,
)
_SELECTION = Group("what to count", _of(options.SELECTION, "type-predicate", "class", "facets"))
_DOWNLOADS = Group(
    "sources on the web (logins come from netrc)",
    _of(CONNECTION, "timeout", "retries", "rate", "contact", "ca-bundle", "proxy"),
)
_STORE = Group(
    "the triplestore and the state",
    (
        Option("endpoint", "URL", "the server to write to (default: the state's, or none)"),
        replace(GRAPH, help="the graph to write to"),
        *_of(STATE, "update-url", "state", "state-graph"),
    ),
)


def _required(call: Call, key: str, message: str) -> str:
    given = call.get(key, [])
    if len(listed := given if isinstance(given, list) else [given]) != 1:
        raise InputError(message)
    return str(listed[0])


def _say(verb: str, done: Publication) -> None:
    counts = f"{done.created:,} created, {done.updated:,} updated and {done.deleted:,} deleted"
    has_members = done.created or done.updated or done.deleted
    notices.info("%s", f"{verb} {counts}." if has_members else "Nothing has changed.")


def _capture(call: Call) -> None:
    output = call.get("destination", "-")
    captured = api.feed_capture(
        _required(call, "mapping", "Name one RML mapping."),
        state=_required(call, "state", "Name a directory for what was seen, with --state DIR."),
        output=sys.stdout.buffer if output == "-" else output,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(ALLOW_HOST, *_CAPTURING),
    )
    _say("Captured", captured)


def _publish(call: Call) -> None:
    published = api.feed_publish(
        call.get("dump"),
        output=_required(call, "destination", "Name the stream's directory, with -o DIR."),
        reading=call.reading,
        **call.arguments(*_PUBLISHING),
    )
    _say("Published", published)


def _sync(call: Call) -> None:
    one_graph = "A stream is written to one --graph."
    graph = _required(call, "graphs", one_graph) if call.get("graphs") else None
    follow(
        call,
        lambda: api.feed_sync(
            call.get("stream", ()),
            state=call.state,
            endpoint=call.get("endpoint"),
            graph=graph,
            update_url=call.get("update_url"),
            connection=call.connection,
            reading=call.reading,
            **call.arguments(ALLOW_HOST, options.NAME, options.STRATEGY, _SELECTION, SHAPES),
        ),
    )


COMMANDS = {
    "feed capture": Command(
        _capture,
        "cose feed capture mapping.ttl --state capture-state -o changes/",
        (
            _place("mapping", "an RML mapping, with or without IncRML's change functions"),
            Option("state", "DIR", "keep what was seen in this directory", is_path=True),
            _output("PATH", "a file, or a directory/ that gets a numbered file for each change"),
            *_CAPTURING,
        ),
        (READING, _DOWNLOADS),
    ),
    "feed publish": Command(
        _publish,
        "cose feed publish --changes changes/ -o public/stream",
        (
            _place("dump", "a new version of the graph, or of the shapes"),
            _output("DIR", "the stream's directory"),
            *_PUBLISHING,
        ),
        (READING,),
    ),
    "feed sync": Command(
        _sync,
        "cose feed sync https://example.org/stream/index.trig --endpoint http://localhost:3030/ds "
        "--graph urn:live --state shapes-state -o shapes.ttl",
        (
            _place("stream", "a URL, a first page, or a directory of pages or captured changes"),
            options.NAME,
            options.STRATEGY,
        ),
        (_STORE, FOLLOWING, SHAPES, _SELECTION, READING, CONNECTION),
    ),
}
