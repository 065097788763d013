"""What a well-formed literal looks like, for the numbers, dates and booleans of XML Schema."""

from cose_sparql.model.conditions import ALWAYS, Bound, Condition, Matches, all_of
from cose_sparql.model.terms import INTEGER_TYPES, XSD, literal

# These keep to what SPARQL, DuckDB and Python all read alike.
_DECIMAL = "[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)"
_FLOATING = f"({_DECIMAL}([eE][+-]?[0-9]+)?|[+-]?INF|NaN)"
_ZONE = "(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))"
_YEAR = "-?([1-9][0-9]*)?[0-9]{4}"
_BY_FOUR = "0[48]|[2468][048]|[13579][26]"
_LEAP_YEAR = f"-?([1-9][0-9]*)?([0-9]{{2}}({_BY_FOUR})|(00|{_BY_FOUR})00)"
_DAY = "((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
_DATE = f"({_YEAR}-{_DAY}|{_LEAP_YEAR}-02-29)"
_TIME = "(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]+)?|24:00:00([.]0+)?)"

_FORMS = dict.fromkeys(INTEGER_TYPES, "[+-]?[0-9]+") | {
    XSD + "boolean": "(true|false|1|0)",
    XSD + "decimal": _DECIMAL,
    XSD + "double": _FLOATING,
    XSD + "float": _FLOATING,
    XSD + "date": f"{_DATE}{_ZONE}?",
    XSD + "dateTime": f"{_DATE}T{_TIME}{_ZONE}?",
    XSD + "dateTimeStamp": f"{_DATE}T{_TIME}{_ZONE}",
    XSD + "time": f"{_TIME}{_ZONE}?",
    XSD + "gYear": f"{_YEAR}{_ZONE}?",
    XSD + "gYearMonth": f"{_YEAR}-(0[1-9]|1[0-2]){_ZONE}?",
}
WITH_YEAR = {datatype for datatype, form in _FORMS.items() if _YEAR in form}
_BITS = {"long": 64, "int": 32, "short": 16, "byte": 8}
_RANGES: dict[str, tuple[int | None, int | None]] = {
    XSD + "positiveInteger": (1, None),
    XSD + "nonNegativeInteger": (0, None),
    XSD + "negativeInteger": (None, -1),
    XSD + "nonPositiveInteger": (None, 0),
    **{XSD + name: (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for name, bits in _BITS.items()},
    **{f"{XSD}unsigned{name.title()}": (0, 2**bits - 1) for name, bits in _BITS.items()},
}


def well_formed(datatype: str) -> Condition:
    """For a literal that has this datatype."""
    if datatype not in _FORMS:
        return ALWAYS
    least, most = _RANGES.get(datatype, (None, None))
    parts: list[Condition] = [Matches(f"^{_FORMS[datatype]}$", False, datatype in WITH_YEAR)]
    if least is not None:
        parts.append(Bound(">=", literal(str(least), XSD + "integer")))
    if most is not None:
        parts.append(Bound("<=", literal(str(most), XSD + "integer")))
    return all_of(parts)
