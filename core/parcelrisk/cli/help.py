"""Help that lists a command's flags under headings."""

from typing import Any

import click

from parcelrisk.cli.repeats import Command

# The heading of the flags that come first, which is that of any flag without another.
USUAL = "Most runs need only these"
RUNNING = "Running"


class GroupedOption(click.Option):
    """A flag that help lists under its `heading`."""

    def __init__(self, *names: Any, heading: str, **details: Any) -> None:
        super().__init__(*names, **details)
        self.heading = heading


class GroupedCommand(Command):
    """A command whose help gives the usual flags first, and the rest under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {USUAL: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                heading = RUNNING if "--help" in parameter.opts else getattr(parameter, "heading", USUAL)
                groups.setdefault(heading, []).append(record)
        groups[RUNNING] = groups.pop(RUNNING)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
