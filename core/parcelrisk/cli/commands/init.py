"""parcelrisk init"""

from pathlib import Path
from typing import Any

import click

from parcelrisk.cli.help import GroupedCommand
from parcelrisk.cli.options import study_options
from parcelrisk.cli.study_from_flags import study_from
from parcelrisk.cli.terminal import save, say, say_warnings


@click.command(cls=GroupedCommand)
@click.argument("inventory", metavar="[BUILDINGS]", required=False)
@click.option(
    "--out",
    "target",
    metavar="FILE",
    default="study.toml",
    show_default=True,
    type=click.Path(path_type=Path),
    help="The study file to write.",
)
@click.option("--force", is_flag=True, help="Replace it if it exists.")
@study_options()
def init(inventory: str | None, target: Path, force: bool, **flags: Any) -> None:
    """Write a commented study file for your buildings.

    The columns that it recognises are filled in, and so is whatever the other flags say.
    """
    from parcelrisk.settings.study_file import STUDY_FILE
    from parcelrisk.workflows.study_template import study_template

    if inventory and flags["buildings"]:
        raise click.UsageError("The buildings are named twice. To name the study file, use --out.")
    target = target if target.suffix and not target.is_dir() else target / STUDY_FILE
    study = study_from(None, flags | {"buildings": inventory or flags["buildings"]})
    findings = study.stated_findings()
    save(target, study_template(study, target.parent, findings).encode(), force)
    say_warnings(findings.faults + findings.warnings)
    say(f"Look it over and fill in what is required, then: parcelrisk check {target}")
