"""Write docs/options.md and docs/keys.md from the code. A test fails while they are out of date."""

from pathlib import Path

import click

from graphreel.cli.commands import graphreel
from graphreel.generators.keys import KEYS

_NOTICE = "`make docs` generates this page from the code."


def options():
    top = click.Context(graphreel, info_name="graphreel", terminal_width=110, **graphreel.context_settings)
    lines = ["# Options", "", f"{_NOTICE} [Commands](commands.md) has what they share."]
    for name, command in graphreel.commands.items():
        text = command.get_help(click.Context(command, top, name))
        lines += ["", f"## {name}", "", "```text", text, "```"]
    return "\n".join(lines) + "\n"


def keys():
    lines = ["# Scenario keys", "", f"{_NOTICE} [Scenarios](scenarios.md) has the laws, and values per snapshot."]
    for table, meanings in KEYS.items():
        lines += ["", f"## {table}", "", "| Key | Meaning |", "|---|---|"]
        lines += [f"| `{key}` | {meaning} |" for key, meaning in meanings.items()]
    return "\n".join(lines) + "\n"


PAGES = {"docs/options.md": options, "docs/keys.md": keys}

if __name__ == "__main__":
    for page, text in PAGES.items():
        (Path(__file__).parent.parent / page).write_text(text(), encoding="utf-8")
