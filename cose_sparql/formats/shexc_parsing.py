"""From ShExC to ShExJ.

ShEx libraries drop comments, and that is where sheXer writes its figures. Here they become the
annotations that sheXer writes when it is asked to.
"""

import re
from collections import Counter
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import urljoin

from lark import Lark, Token, UnexpectedInput, UnexpectedToken, v_args
from lark.exceptions import VisitError
from lark.tree import Meta
from lark.visitors import Transformer_NonRecursive

from cose_sparql.formats.schema_reading import SHEXER_COUNT, SHEXER_RATIO
from cose_sparql.formats.shapes_json import Json
from cose_sparql.formats.shex_reading import FIGURES, as_figure, number_type
from cose_sparql.formats.shexj import UNBOUNDED, annotation
from cose_sparql.model.errors import InputError
from cose_sparql.model.prefixes import WELL_KNOWN
from cose_sparql.model.terms import RDF_TYPE, RDFS, XSD, is_absolute_iri

_CODE_POINT = r"\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}"
_ESCAPES = dict(zip("tbnrf\"'\\", "\t\b\n\r\f\"'\\", strict=True))
_SHORT_RANGES = {"*": (0, UNBOUNDED), "+": (1, UNBOUNDED), "?": (0, 1)}
_SHAPE_FIGURES = re.compile(r"[^\n{]*\s# *(?P<count>[0-9]+) instance")
_CONSTRAINT_FIGURES = re.compile(
    r"\s*;?(?:\s*//[^\n]*\n)?\s*# *(?:(?P<percent>[0-9]+(?:\.[0-9]+)?(?:e-[0-9]+)?) ?% *\(?)?"
    r"(?:(?P<count>[0-9]+) instance)?"
)


@cache
def _parser() -> Lark:
    grammar = files("cose_sparql.formats").joinpath("shexc.lark").read_text(encoding="utf-8")
    return Lark(grammar, start="schema", parser="lalr", propagate_positions=True)


def parse_shexc(text: str, name: str, base: str | None) -> Json:
    try:
        return _ToShexj(text, base).transform(_parser().parse(text))
    except UnexpectedInput as error:
        problem = "the schema ends in the middle of a statement"
        if not (isinstance(error, UnexpectedToken) and error.token.type == "$END"):
            problem = f"ShExC cannot go on with {text[error.pos_in_stream :].split()[0][:40]!r}"
        raise InputError(f"{name}, line {error.line}: {problem}.") from None
    except VisitError as error:
        if not isinstance(fault := error.orig_exc, _MalformedError):
            raise
        raise InputError(f"{name}, line {fault.line}: {fault}.") from None


class _MalformedError(Exception):
    def __init__(self, line: int | None, problem: str) -> None:
        super().__init__(problem)
        self.line = line


def _character(escape: str, token: Token) -> str:
    code = int(escape[2:], 16) if len(escape) > 2 else None
    if code is None and escape[1] in _ESCAPES:
        return _ESCAPES[escape[1]]
    if code is None or code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        raise _MalformedError(token.line, f"{escape} is no valid escape")
    return chr(code)


def _unescaped(text: str, token: Token) -> str:
    return re.sub(rf"{_CODE_POINT}|\\.", lambda found: _character(found[0], token), text)


def _merged(kind: str, parts: tuple[Json, ...]) -> Json:
    """Each part has some of the keys. Lists add up."""
    merged: Json = {"type": kind}
    for part in parts:
        for key, held in part.items():
            merged[key] = merged.get(key, []) + held if isinstance(held, list) else held
    return merged


@v_args(inline=True)
class _ToShexj(Transformer_NonRecursive[Token, Json]):
    """A method for each rule of the grammar."""

    def __init__(self, text: str, base: str | None) -> None:
        super().__init__(visit_tokens=False)
        self._text = text
        self._base = base
        self._prefixes = {"rdfs": RDFS}  # sheXer uses it without declaring it.
        self._declared: set[str] = set()
        self._referred: dict[str, int] = {}

    def schema(self, *parts: Json) -> Json:
        schema = _merged("Schema", parts)
        for label, line in self._referred.items():
            if label not in self._declared and "imports" not in schema:
                raise _MalformedError(line, f"the shape {label} is not declared")
        return schema

    def prefix(self, name: Token, namespace: Token) -> Json:
        if name.index(":") < len(name) - 1:
            raise _MalformedError(name.line, f"a prefix ends with its colon, and {name} does not")
        self._prefixes[name[:-1]] = self.iri(namespace)
        return {}

    def base(self, base: Token) -> Json:
        self._base = self.iri(base)
        return {}

    def imported(self, iri: str) -> Json:
        return {"imports": [iri]}

    def starting(self, expression: Any) -> Json:
        return {"start": expression}

    @v_args(inline=True, meta=True)
    def declaration(self, meta: Meta, label: str, expression: Any) -> Json:
        if label in self._declared:
            raise _MalformedError(meta.line, f"the shape {label} is declared twice")
        self._declared.add(label)
        figures = self._figures(_SHAPE_FIGURES, meta.start_pos)
        return {"shapes": [{"type": "ShapeDecl", "id": label, "shapeExpr": expression, **figures}]}

    def _figures(self, comment: re.Pattern[str], position: int) -> Json:
        found = comment.match(self._text, position)
        given = found.groupdict() if found else {}
        ratio = given.get("percent") and str(float(given["percent"]) / 100)
        figures = {SHEXER_COUNT: given.get("count"), SHEXER_RATIO: ratio}
        return {"annotations": [annotation(k, {"value": n}) for k, n in figures.items() if n]}

    def external(self) -> Json:
        return {"type": "ShapeExternal"}

    def any_of(self, *members: Any) -> Json:
        return {"type": "ShapeOr", "shapeExprs": list(members)}

    def all_of(self, *members: Any) -> Json:
        return {"type": "ShapeAnd", "shapeExprs": list(members)}

    def negation(self, member: Any) -> Json:
        return {"type": "ShapeNot", "shapeExpr": member}

    def anything(self) -> Json:
        return {"type": "NodeConstraint"}

    @v_args(inline=True, meta=True)
    def reference(self, meta: Meta, label: str) -> str:
        if isinstance(label, Token):
            label = self.iri(label.update(value=label[1:]))
        self._referred.setdefault(label, meta.line)
        return label

    @v_args(inline=True, meta=True)
    def node(self, meta: Meta, *parts: Json) -> Json:
        for key, times in Counter(key for part in parts for key in part).items():
            if times > 1:
                raise _MalformedError(meta.line, f"{key.upper()} stands twice")
        return _merged("NodeConstraint", parts)

    literal_node = node

    def kind(self, word: Token) -> Json:
        return {"nodeKind": word.lower()}

    def datatype(self, iri: str) -> Json:
        return {"datatype": iri}

    def size(self, word: Token, number: Token) -> Json:
        if not re.fullmatch(r"\+?[0-9]{1,18}", number):
            raise _MalformedError(number.line, f"{word} takes a whole number, not {number}")
        return {word.lower(): int(number)}

    def bound(self, word: Token, number: Token) -> Json:
        return {word.lower(): str(number)}

    def pattern(self, token: Token) -> Json:
        def plain(found: re.Match[str]) -> str:
            is_kept = len(found[0]) == 2
            return found[0].replace(r"\/", "/") if is_kept else _character(found[0], token)

        text, _, flags = token[1:].rpartition("/")
        pattern = re.sub(rf"{_CODE_POINT}|\\.", plain, text)
        return {"pattern": pattern} | ({"flags": flags} if flags else {})

    def values(self, *values: Any) -> Json:
        return {"values": list(values)}

    def language(self, tag: Token) -> Json:
        return {"type": "Language", "languageTag": tag[1:]}

    def stem(self, start: Any = None, *exclusions: Json) -> Json:
        if exclusions or (isinstance(start, dict) and "exclusions" in start):
            return {"type": "StemRange"}
        if isinstance(start, str):
            return {"type": "IriStem", "stem": start}
        if start and "value" in start:
            return {"type": "LiteralStem", "stem": start["value"]}
        return {"type": "LanguageStem", "stem": start["languageTag"] if start else ""}

    def exclusion(self, value: Any) -> Json:
        return {"exclusions": [value]}

    def shape(self, *parts: Json) -> Json:
        return _merged("Shape", tuple({"expression": p} if "type" in p else p for p in parts))

    def closed(self) -> Json:
        return {"closed": True}

    def extra(self, *predicates: str) -> Json:
        return {"extra": list(predicates)}

    def extension(self, label: str) -> Json:
        return {"extends": [label]}

    def one_of(self, *members: Json) -> Json:
        return {"type": "OneOf", "expressions": list(members)}

    def each_of(self, *parts: Json) -> Json:
        return {"type": "EachOf", "expressions": [part for part in parts if "type" in part]}

    def triple_label(self, label: str) -> Json:
        return {"id": label}

    def inclusion(self, label: str) -> Json:
        return {"type": "EachOf", "expressions": [label]}

    def group(self, member: Json, *parts: Json) -> Json:
        return _merged("EachOf", ({"expressions": [member]}, *parts))

    @v_args(inline=True, meta=True)
    def constraint(self, meta: Meta, *parts: Any) -> Json:
        inverse = isinstance(parts[0], dict)
        predicate, value, *rest = parts[inverse:]
        own = {"inverse": inverse, "predicate": predicate, "valueExpr": value}
        figures = self._figures(_CONSTRAINT_FIGURES, meta.end_pos)
        return _merged("TripleConstraint", (own, *rest, figures))

    def inverse(self) -> Json:
        return {}

    def cardinality(self, token: Token) -> Json:
        if token in _SHORT_RANGES:
            return dict(zip(("min", "max"), _SHORT_RANGES[token], strict=True))
        ends = [end.strip() for end in token[1:-1].split(",")]
        if max(map(len, ends)) > 18:
            raise _MalformedError(token.line, "this cardinality is too large")
        least, most = int(ends[0]), int(ends[-1]) if ends[-1].isdecimal() else UNBOUNDED
        if least > most != UNBOUNDED:
            raise _MalformedError(token.line, f"the minimum of {token} is above its maximum")
        return {"min": least, "max": most}

    @v_args(inline=True, meta=True)
    def annotation(self, meta: Meta, predicate: str, value: str | Json) -> Json:
        if predicate in FIGURES:
            try:
                as_figure(value if isinstance(value, str) else value["value"])
            except ValueError as error:
                raise _MalformedError(meta.line, str(error)) from None
        return {"annotations": [annotation(predicate, value)]}

    def action(self, name: str, *_code: Token) -> Json:
        return {"semActs": [{"type": "SemAct", "name": name}]}

    def rdf_type(self) -> str:
        return RDF_TYPE

    def label(self, name: str) -> str:
        return str(name)

    def iri(self, token: Token) -> str:
        if token.startswith("<"):
            text = _unescaped(token[1:-1], token)
            if is_absolute_iri(text) or re.match(r"\w+://", text):
                return text
            # The file's own address would give one label two names in two files.
            return urljoin(self._base, text) if self._base else WELL_KNOWN["shape"] + text
        prefix, _, local = token.partition(":")
        if prefix not in self._prefixes:
            raise _MalformedError(token.line, f"the prefix {prefix}: is not declared")
        return self._prefixes[prefix] + local.replace("\\", "")

    def literal(self, token: Token, suffix: str | None = None) -> Json:
        if token.type == "BOOLEAN":
            return {"value": str(token), "type": XSD + "boolean"}
        if token.type == "NUMBER":
            return {"value": str(token), "type": number_type(token)}
        quotes = 3 if len(token) >= 6 and token[:3] == token[0] * 3 else 1
        literal = {"value": _unescaped(token[quotes:-quotes], token)}
        if isinstance(suffix, Token):
            return literal | {"language": suffix[1:]}
        return literal | ({"type": suffix} if suffix else {})
