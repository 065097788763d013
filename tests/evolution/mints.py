"""A small graph with habits, in an old and a new style."""

from tests.support.homes import ntriples


def mint(n, style="new"):
    """Two in five have a location, and those have a region too."""
    label = ":name" if style == "old" else ":label"
    placed = f"; :location :place{n} ; :region :attica" * (n % 5 < 2)
    return f':mint{n} a :Mint ; {label} "Mint {n}" {placed} .\n'


def mints(style="new", count=40):
    return ":attica a :Region .\n" + "".join(mint(n, style) for n in range(count))


def patch(file, added="", removed=""):
    sides = ("D", removed), ("A", added)
    lines = (f"{code} {line}\n" for code, text in sides for line in ntriples(text).splitlines())
    file.write_text("".join(lines), encoding="utf-8")
    return file
