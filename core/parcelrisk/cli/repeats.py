"""A flag that takes one value, and is given several."""

import copy
from collections.abc import Iterator

import click

from parcelrisk.cli.terminal import say_warnings
from parcelrisk.errors import InputError
from parcelrisk.wording import listing, quote

_WARNINGS = "parcelrisk.repeats"


class Command(click.Command):
    """A command that refuses a second file for an input, and warns of any other value that is dropped."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = list(args)
        rest = super().parse_args(ctx, args)
        if not ctx.resilient_parsing:
            ctx.meta[_WARNINGS] = list(self._repeats(ctx, typed))
            ctx.call_on_close(lambda: say_warnings(ctx.meta.pop(_WARNINGS, [])))
        return rest

    def _repeats(self, ctx: click.Context, args: list[str]) -> Iterator[str]:
        """Parses again, with every option keeping all its values."""
        options = [own for own in self.get_params(ctx) if isinstance(own, click.Option)]
        keeping = [copy.copy(own) for own in options]
        for option in keeping:
            option.multiple = True
        values, _, _ = (
            click.Command(None, params=[*keeping], add_help_option=False).make_parser(ctx).parse_args(args)
        )
        for option in options:
            given, flag = values.get(str(option.name)), option.opts[0]
            if option.multiple or not isinstance(given, list) or len(set(given)) < 2:
                continue
            if option.metavar == "FILE" and flag != "--out":
                raise InputError(
                    f"{flag} takes one file, and is given {listing(map(quote, dict.fromkeys(given)))}. "
                    "Merge them, or keep one.",
                    code="file_repeated",
                )
            if option.is_flag:
                last = flag if given[-1] else option.secondary_opts[0]
                yield f"Both {flag} and {option.secondary_opts[0]} are given. The last, {last}, is taken."
            else:
                dropped = listing((quote(own) for own in dict.fromkeys(given) if own != given[-1]), "or")
                yield f"{flag} is repeated. The last, {quote(given[-1])}, is taken, and not {dropped}."


def take_warnings() -> list[str]:
    """The command's warnings, for a study to report. If none takes them, they are printed at the end."""
    ctx = click.get_current_context(silent=True)
    return list(ctx.meta.pop(_WARNINGS, [])) if ctx else []
