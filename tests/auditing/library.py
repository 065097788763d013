"""A small graph to audit, and edits of it."""

import json

HOSTILE = "</script><script>ran=1</script>\x1b[2J [x](y) `` @all\n# ]]>"
BOOK = ':b{n} a :Book ; :title "T{n}" ; :year {year} ; :by :p{by} ; :code "AB{n}" . '


def library(books=10):
    text = "".join(BOOK.format(n=n, year=1990 + n % 10, by=n % 4) for n in range(books))
    text += "".join(f':b{n} :note "n" . ' for n in range(books - 2))
    return text + "".join(f':p{n} a :Person ; :name "P{n}" . ' for n in range(4))


def edited(*pairs, text=None):
    text = text or library()
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


UNTITLED = edited(':title "T3" ;', "")


def rules(audit):
    return sorted(finding.rule for finding in audit.findings)


def findings_in(outcome):
    return json.loads(outcome.out)["findings"]
