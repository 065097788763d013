"""Write docs/reference.md from the commands' own options."""

from collections import Counter

from cose_sparql.cli.commands import COMMANDS, load
from cose_sparql.cli.options import CONFIG, FOR, PREFIX, QUIET
from tests.support.servers import ROOT

FILE = ROOT / "docs" / "reference.md"


def _table(options):
    def row(option):
        flags = ", ".join(filter(None, [option.short, f"--{option.name}"]))
        written = option.metavar if option.positional else f"{flags} {option.metavar}".strip()
        cells = f"`{written}`", option.help.replace("%%", "%")
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"

    return "\n".join(["| Option | Meaning |", "| --- | --- |", *map(row, options)])


def _heading(group):
    return group.title.partition(" (")[0].capitalize()


def text():
    commands = {name: load(name) for name in COMMANDS}
    uses = Counter(group for command in commands.values() for group in command.groups)
    shared = [group for group, number in uses.items() if number > 1]
    parts = [
        "# Command reference",
        "Generated from the options. [The command line](commands.md) says what all have in common.",
    ]
    for name, command in commands.items():
        summary = COMMANDS[name].summary
        parts += f"## cose {name}", f"{summary[0].upper()}{summary[1:]}."
        parts.append(f"```\n{command.example}\n```")
        own = [o for group in command.groups if group not in shared for o in group.options]
        parts += [_table([*command.own, *own])] * bool(command.own or own)
        titles = [_heading(group).lower() for group in command.groups if group in shared]
        links = ", ".join(f"[{title}](#{title.replace(' ', '-')})" for title in titles)
        parts += [f"Also: {links}."] * bool(links)
    parts += "## Shared options", _table([QUIET, PREFIX, CONFIG, FOR])
    for group in shared:
        parts += f"### {_heading(group)}", _table(group.options)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8")
