"""HTML templates. Users' text is only ever a value in them, and is escaped."""

import re
from functools import cache
from pathlib import Path

import jinja2

from parcelrisk.report.rounding import (
    about,
    between,
    fine,
    headcount,
    intensity,
    once_in,
    share,
    signed,
    significant,
    spoken,
    titled,
    whole,
)
from parcelrisk.schema.findings import MOST_SHOWN_ALIKE
from parcelrisk.wording import number

ASSETS = Path(__file__).with_name("assets")


def render(template: str, **values: object) -> str:
    """Fills in a template of the assets folder. A name that it uses and is not given is an error."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        about=about,
        between=between,
        intensity=intensity,
        headcount=headcount,
        share=share,
        spoken=spoken,
        number=number,
        whole=whole,
        fine=fine,
        significant=significant,
        once_in=once_in,
        signed=signed,
        titled=titled,
    )
    # Hints such as "(--mapping)" are for whoever runs the study, and not for its readers.
    environment.filters["without_hints"] = lambda text: re.sub(r" \(--[^()]*\)", "", text)
    environment.globals.update(most_shown_alike=MOST_SHOWN_ALIKE, about=about, whole=whole, fine=fine)
    return environment
