"""Addresses of servers and of remote files, which may carry secrets."""

import re
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit, urlunsplit

from cose_sparql.model.errors import InputError
from cose_sparql.model.masking import HIDDEN

_HARMLESS = {"default-graph-uri", "named-graph-uri", "union-default-graph", "infer", "reasoning"}


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def check_url(url: str) -> None:
    try:
        parts = urlsplit(url)
        valid = is_url(url) and parts.hostname and parts.port != 0 and url.isprintable()
    except ValueError:
        valid = False
    if not valid:
        raise InputError("The server's address is not a valid http or https URL.")
    if HIDDEN in parameters(url).values():
        raise InputError(f"The state keeps no parameters of {url}, so name that URL again in full.")


def parameters(url: str) -> dict[str, str]:
    return dict(parse_qsl(urlsplit(url).query, keep_blank_values=True))


def secrets_in(url: str) -> list[str]:
    """Its password, or a user who has none, and whatever in its parameters might be a key."""
    parts = urlsplit(url)
    found = [unquote(parts.password or parts.username or "")]
    for name, value in parse_qsl(parts.query, keep_blank_values=True):
        if name not in _HARMLESS:
            # Some servers also take a semicolon for the end of a value.
            found += [name] if _is_bare(value) else [value, *value.split(";")]
    return [secret for secret in found if secret]


def _is_bare(value: str) -> bool:
    """Whether the parameter is only a name, which may then be a key with its Base64 padding."""
    return not value.strip("=")


def public_url(url: str) -> str:
    """For messages and the state: no password, and no parameter that might be a key."""

    def shown(name: str, value: str) -> tuple[str, str]:
        if name in _HARMLESS:
            return name, value
        return "_" if _is_bare(value) else name, HIDDEN

    parts = urlsplit(url)
    query = [shown(*pair) for pair in parse_qsl(parts.query, keep_blank_values=True)]
    host = parts.netloc.rpartition("@")[2]
    return urlunsplit((parts.scheme, host, parts.path, urlencode(query, safe="*:/"), ""))


def without_secrets(text: str) -> str:
    """For a message that quotes addresses which nothing has checked yet, with a scheme or none."""
    login = r"(?<=://)\S*(?=@)|(?<=:)[^/\s:]*(?=@)"
    return re.sub(rf"{login}|(?<=\?)\S*[^\s'\":,.]", HIDDEN, text)


def same_server(url: str, other: str) -> bool:
    """Whether what may be sent to `url` may be sent to `other`: the same, or its HTTPS side."""
    one, two = urlsplit(url), urlsplit(other)
    if (one.scheme, two.scheme) == ("http", "https"):
        return one.hostname == two.hostname and one.port in (None, 80) and two.port in (None, 443)
    usual = 443 if one.scheme == "https" else 80
    return (one.scheme, one.hostname, one.port or usual) == (
        (two.scheme, two.hostname, two.port or usual)
    )


def is_remote(path: str) -> bool:
    return re.match(r"[A-Za-z][\w+.\-]+(://|::.+://)", path) is not None


def public_name(path: str) -> str:
    """For messages: a URL without its user, password and parameters."""
    return re.sub(r"(?<=://).*@", "", path).partition("?")[0] if is_remote(path) else path
