"""parcelrisk library"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from parcelrisk.cli.repeats import Command
from parcelrisk.cli.terminal import save, say, say_table, say_warnings
from parcelrisk.errors import Findings, InputError
from parcelrisk.schema.findings import Finding, folded
from parcelrisk.wording import listing, quote

if TYPE_CHECKING:
    from parcelrisk.vulnerability.library import BuildingClass, Library

_MOST_PANELS = 12
_MOST_ALIKE = 8
_PICTURES = ("png", "svg", "pdf")
_STATEMENTS = {
    "holds_scatter": "Holds the scatter of shaking",
    "default_sigma": "Sigma for a map that has none",
    "horizontal": "Horizontal component",
    "assumes_large_earthquake": "Assumes a large earthquake",
}
_name = click.argument("name", metavar="NAME_OR_FILE")
_classes = click.argument("classes", metavar="[CLASS]...", nargs=-1)
_every = click.option("--all", "every", is_flag=True, help="Give like warnings a line each.")
_force = click.option("--force", is_flag=True, help="Replace the file if it exists.")


@click.group()
def library() -> None:
    """List, show, plot, check or export libraries of building classes."""


library.command_class = Command


@library.command("list")
def list_() -> None:
    """List the built-in libraries."""
    from parcelrisk.formats.libraries.builtin import BUILT_IN

    rows = [("name", "classes", "measures", "contents")]
    for name, description in BUILT_IN.items():
        classes = _load(name).classes
        rows.append(
            (
                name,
                str(len(classes)),
                _distinct(
                    building_class.measure.kind.replace("band", "band SA") for building_class in classes
                ),
                description,
            )
        )
    say_table(rows, "<><<")


@library.command()
@_name
@_classes
def show(name: str, classes: tuple[str, ...]) -> None:
    """Show a library's classes, or the numbers of those named."""
    from parcelrisk.formats.libraries.csv_export import model_rows

    chosen = _load(name, classes)
    building_classes = chosen.classes
    _say_category(chosen)
    if not classes and len(building_classes) > 1:
        rows = [
            (
                building_class.name,
                building_class.form,
                building_class.measure.name,
                building_class.description,
            )
            for building_class in building_classes
        ]
        say_table([("class", "form", "measure", "description"), *rows], "<<<<")
        sources = _distinct(building_class.source for building_class in building_classes)
        say("")
        _say_statements(building_classes)
        say(f"Source: {sources or 'not given'}")
        say(f"For a class's numbers: parcelrisk library show {name} {building_classes[0].name}")
        return
    for building_class in building_classes:
        say(
            f"{building_class.name}: {building_class.description}"
            if building_class.description
            else building_class.name
        )
        say(f"{building_class.form.capitalize()} in {building_class.measure} ({building_class.units})")
        table = list(model_rows(building_class))
        cells = [[cell if isinstance(cell, str) else f"{cell:.4g}" for cell in row.values()] for row in table]
        say_table([list(table[0]), *cells], "<".ljust(len(table[0]), ">"))
        _say_statements([building_class])
        if building_class.caution:
            say(f"Caution: {building_class.caution}")
        say(f"Source: {building_class.source or 'not given'}\n")


@library.command()
@_name
@_classes
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="A PNG, SVG or PDF file. The default is NAME.png.",
)
@_force
def plot(name: str, classes: tuple[str, ...], out: Path | None, force: bool) -> None:
    """Draw the curves or matrices of up to 12 classes."""
    from parcelrisk.report.charts.curves import plot_classes

    chosen = _load(name, classes)
    out = out or Path(f"{chosen.name}.png")
    if (file_format := out.suffix[1:].lower()) not in _PICTURES:
        raise InputError(
            f"{out.name}: end the name with {listing((f'.{ending}' for ending in _PICTURES), 'or')}.",
            code="setting_invalid",
            setting="out",
        )
    if len(chosen.classes) > _MOST_PANELS:
        say_warnings(
            [
                f"Only the first {_MOST_PANELS} of {len(chosen.classes)} classes are drawn. "
                "Name those that you want."
            ]
        )
    save(out, plot_classes(chosen.classes[:_MOST_PANELS], file_format), force)


@library.command()
@_name
@_every
def check(name: str, every: bool) -> None:
    """Find a library's faults, and curves that cross."""
    from parcelrisk.vulnerability.review import review

    checked = _load(name, every=every)
    building_classes = checked.classes
    for alike in review(checked):
        first, *others = alike
        if every or not others:
            say_warnings(list(alike.values()))
        else:
            names = listing(map(quote, others), most=3)
            say_warnings(
                [f"{alike[first]} The like holds for {names} ({len(alike):,} classes in all: --all)."]
            )
    forms = _distinct(building_class.form for building_class in building_classes)
    say(
        f"{name} can be used: {len(building_classes):,} "
        f"{'class' if len(building_classes) == 1 else 'classes'} ({forms}) in "
        f"{_distinct(building_class.measure.name for building_class in building_classes)}."
    )
    _say_category(checked)
    if not any(building_class.has_ratios for building_class in building_classes):
        say("It gives damage states. For loss, run it with --consequences.")


@library.command()
@_name
@_classes
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="The file to write: .csv, or .xml for NRML. Without it, CSV is printed.",
)
@click.option(
    "--as",
    "form",
    type=click.Choice(["matrix", "curves", "consequences"]),
    help="Matrices by MMI from curves, curves fitted to matrices, or a built-in library's consequences.",
)
@click.option("--measure", help="With --as curves: the measure of the curves. The default is the matrix's.")
@_force
@_every
def export(
    name: str,
    classes: tuple[str, ...],
    out: Path | None,
    form: str | None,
    measure: str | None,
    force: bool,
    every: bool,
) -> None:
    """Write a library as CSV or as OpenQuake's NRML, perhaps in another form."""
    from parcelrisk.workflows.export_library import exported

    if measure and form != "curves":
        raise click.UsageError("--measure goes with --as curves.")
    if out and out.suffix.lower() not in (".csv", ".xml"):
        raise InputError(
            f"{quote(out.name)}: a library is written as CSV or NRML. End the name with .csv or .xml.",
            code="setting_invalid",
            setting="out",
        )
    findings = Findings()
    text = exported(
        name, _load(name, classes, every), form, measure, bool(out and out.suffix.lower() == ".xml"), findings
    )
    for note in _folded(findings.at_level("assumption"), every):
        say(note, err=True)
    say_warnings(_folded(findings.at_level("warning"), every))
    if out:
        save(out, text.encode(), force)
    else:
        click.echo(text.encode(), nl=False)


def _load(name: str, classes: tuple[str, ...] = (), every: bool = False) -> "Library":
    from parcelrisk.formats.libraries.builtin import load_library

    findings = Findings()
    loaded = load_library(name, findings)
    say_warnings(_folded(findings.at_level("warning"), every))
    return loaded.select(classes)


def _folded(findings: Sequence[Finding], every: bool) -> list[str]:
    """A line for each finding, or one for many of the same code."""
    lines = []
    for finding in folded(findings):
        if every or finding["count"] <= _MOST_ALIKE:
            lines += [entry["message"] for entry in (finding, *finding["others"])]
        else:
            lines.append(f"{finding['message']} And {finding['count'] - 1:,} more like it (--all).")
    return lines


def _say_category(library: "Library") -> None:
    from parcelrisk.vulnerability.categories import meaning

    if library.component:
        say(f"It is a model of {library.component}: its ratios are {meaning(library.component)}.")


def _say_statements(building_classes: Sequence["BuildingClass"]) -> None:
    """What the classes say of the shaking that they are for, by the columns that say it."""
    from parcelrisk.formats.libraries.statements import statement_cells

    cells = [statement_cells(building_class) for building_class in building_classes]
    for column, label in _STATEMENTS.items():
        values = [str(own[column]) for own in cells]
        if any(values) or column == "holds_scatter":
            say(f"{label} ({column}): {_distinct(value or 'not stated' for value in values)}")


def _distinct(texts: Iterable[str]) -> str:
    return listing(dict.fromkeys(filter(None, texts)), most=6)
