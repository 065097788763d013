"""Find known secrets in foreign text, however a server or a library has spelt them."""

import re
from collections.abc import Iterable

HIDDEN = "***"
SHORT = 5
"""A value such as 1 or json is no longer. It is hidden only as a word, or no message would last."""
_TELLING = 12
"""So many first characters mark a secret that the server has cut off."""
_NAMED = {"&": "amp", "<": "lt", ">": "gt", '"': "quot", "'": "apos"}
_PERCENT = "%(?:25)*"


def mask(text: str, secrets: Iterable[str]) -> str:
    """Hide each secret: as it is, or with any characters escaped for a URL, HTML or JSON."""
    patterns = [
        _pattern(secret) for secret in sorted(set(secrets), key=len, reverse=True) if secret
    ]
    return re.sub("|".join(patterns), HIDDEN, text, flags=re.IGNORECASE) if patterns else text


def _pattern(secret: str) -> str:
    characters = [_spellings(character) for character in secret]
    whole = "".join(characters)
    if len(secret) <= SHORT:
        return f"(?:(?<![a-z0-9])|(?<=%[0-9a-f]{{2}})){whole}(?![a-z0-9])"
    if len(secret) <= _TELLING:
        return whole
    start, rest = "".join(characters[:_TELLING]), "".join(characters[_TELLING:])
    return rf"""{start}(?:{rest}|[^\s"'<>]*)"""


def _spellings(character: str) -> str:
    if character in "+ ":  # In a URL's parameters, one stands for the other.
        return f"(?:{_escapes('+')}|{_escapes(' ')})"
    return f"(?:{_escapes(character)})"


def _escapes(character: str) -> str:
    code, utf8 = ord(character), character.encode(errors="replace")
    utf16 = character.encode("utf-16-be", errors="replace").hex(" ", 2).split()
    ways = [
        "".join(f"{_PERCENT}{byte:02x}" for byte in utf8),
        f"&#0*{code};|&#x0*{code:x};",
        "".join(rf"\\u{unit}" for unit in utf16),
        "".join(rf"\\x{byte:02x}" for byte in utf8),
    ]
    if character in _NAMED:
        ways.append(f"&{_NAMED[character]};")
    if not character.isascii():  # Read or written as Latin-1 by mistake.
        ways += [re.escape(utf8.decode("latin-1")), "\ufffd", f"{_PERCENT}{code:02x}"]
    elif not character.isalnum():
        ways.append(rf"\\{re.escape(character)}")
    return "|".join([*ways, re.escape(character)])
