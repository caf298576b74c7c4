"""parcelrisk demo"""

import shutil
from pathlib import Path

import click

from parcelrisk.cli.commands.run import run_and_tell
from parcelrisk.cli.options import output_options, progress_option
from parcelrisk.cli.repeats import Command
from parcelrisk.cli.terminal import say
from parcelrisk.errors import InputError

_PACKAGE = Path(__file__).parents[2]
# In a wheel, and in a checkout.
_TOWNS = (_PACKAGE / "sample_data" / "town", _PACKAGE.parents[1] / "sample_data" / "town")


@click.command(cls=Command)
@click.option(
    "--out", metavar="DIR", default="parcelrisk-demo", show_default=True, help="The folder for the results."
)
@output_options
@progress_option
def demo(progress: str, **flags: str) -> None:
    """Run a study of a small synthetic town.

    Its inputs are copied to DIR/sample_town, to look at and change. Files that are there already are kept.
    """
    town = Path(flags["out"]) / "sample_town"
    _copy_town(town)
    run_and_tell(town / "study.toml", flags, progress)
    if progress != "json":
        say(f"The inputs are in {town}. Change its study.toml, then: parcelrisk run {town / 'study.toml'}")


def _copy_town(target: Path) -> None:
    original = next(town for town in _TOWNS if town.is_dir())
    try:
        target.mkdir(parents=True, exist_ok=True)
        for path in original.iterdir():
            if path.is_file() and not (target / path.name).exists():
                Path(shutil.copyfile(path, target / ".partial")).replace(target / path.name)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror}. Choose another folder (--out).",
            code="cannot_write",
        ) from None
