"""parcelrisk _plugin: the QGIS plugin's questions. Private, so plugin and engine must be of one version."""

from pathlib import Path

import click

from parcelrisk.cli.terminal import say_event, showing_progress


@click.command("_plugin", hidden=True)
@click.argument("question", type=click.Choice(["settings", "buildings", "map", "library"]))
@click.argument("subject")
def plugin(question: str, subject: str) -> None:
    """SUBJECT is a study file or, for "library", a library."""
    with showing_progress("json"):
        from parcelrisk.study.file import load_study
        from parcelrisk.study.survey import survey_buildings, survey_library, survey_map

        if question == "library":
            answer = survey_library(subject)
        elif question == "settings":
            answer = load_study(Path(subject)).model_dump(exclude_defaults=True)
        else:
            study = load_study(Path(subject))
            answer = survey_buildings(study) if question == "buildings" else survey_map(study.hazard[0])
    say_event("done", summary=answer)
