"""The flags that commands share, under the headings that help gives them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import click

from parcelrisk.cli.help import RUNNING, USUAL, GroupedOption

Command = TypeVar("Command", bound=Callable[..., None])


class _Flag(NamedTuple):
    """`name` has no dashes. `make` takes the heading, and gives click's decorator."""

    name: str
    make: Callable[..., Callable[[Any], Any]]


def _option(name: str, metavar: str | None, text: str, **details: Any) -> _Flag:
    make = partial(click.option, name, cls=GroupedOption, metavar=metavar, help=text, **details)
    return _Flag(name.removeprefix("--"), make)


def _switch(name: str, text: str) -> _Flag:
    return _Flag(
        name, partial(click.option, f"--{name}/--no-{name}", cls=GroupedOption, default=None, help=text)
    )


_STUDY_FLAGS = {
    USUAL: [
        _option(
            "--buildings",
            "FILE",
            "The inventory: a table, NRML or a vector file. FILE#LAYER picks a layer. Repeat for an "
            "inventory of several files.",
            multiple=True,
        ),
        _option(
            "--hazard",
            "[YEARS=]FILE",
            "A ShakeMap, raster, polygons, sites or hazard curves. Repeat for more measures, or for return "
            "periods, as in 475=a.tif.",
            multiple=True,
        ),
        _option(
            "--library",
            "NAME_OR_FILE",
            "A built-in library, or a CSV or NRML file. May be repeated.",
            multiple=True,
        ),
        _option("--parcels", "FILE", "Parcels, as polygons, to total by."),
        _option(
            "--zones", "FILE", "Districts or other polygons to total by. May be repeated.", multiple=True
        ),
    ],
    "Buildings": [
        _option(
            "--column",
            "ROLE=COLUMN",
            "A column's role, as in value=COST or occupants=ADULTS+CHILDREN. May be repeated.",
            multiple=True,
        ),
        _option(
            "--layout",
            "NAME_OR_FILE",
            "nsi, hazus-udf, hazus-aebm, esrm20, gem, osm, overture, a .toml file, or none. The default goes "
            "by the columns.",
        ),
        _option("--area-units", "UNITS", "Those of the floor areas: m2 or ft2."),
        _option("--unit-cost", "COST", "Value for each unit of floor area, where there is no value."),
        _option("--unit-cost-per", "UNITS", "That unit: m2 or ft2. --unit-cost 1500/m2 gives both."),
        _option("--crs", "CRS", "The inventory's coordinate system, if it does not say."),
        _option("--encoding", "NAME", "The inventory's encoding, such as cp1250, if it is not UTF-8."),
        _option("--decimal", "MARK", 'The inventory\'s decimal mark, "." or ",", if that is in doubt.'),
        _switch("strict", "Fail if any building is left out."),
    ],
    "Classes and consequences": [
        _option("--mapping", "FILE", "A table from the inventory's labels to classes or mixes."),
        _option("--rules", "FILE", "A table from the inventory's attributes to classes or mixes."),
        _option("--unknown-class", "CLASS", "The class for a blank type, or a mix such as W1=0.7,URM=0.3."),
        _option("--seismic-zone", "ZONE", "For hazus code levels: 4 (default), 3, 2B, 2A or 1."),
        _option("--missing-year", "YEAR", "For hazus: the year to take where there is none."),
        _option("--missing-storeys", "N", "For hazus: the storeys to take where there are none."),
        _option(
            "--library-horizontal",
            None,
            "The horizontal component of shaking that a library is for, if it does not say.",
            type=click.Choice(["larger", "geometric_mean"]),
        ),
        _option("--bound", None, "Use a library's bounds.", type=click.Choice(["pessimistic", "optimistic"])),
        _option(
            "--consequences",
            "FILE",
            "Ratios for contents, debris and the like. May be repeated.",
            multiple=True,
        ),
    ],
    "Hazard files": [
        _option(
            "--measure",
            "MEASURE",
            "What a --hazard holds: PGA, PGV, MMI, 'SA(0.3)', or any name.",
            multiple=True,
        ),
        _option(
            "--units",
            "UNITS",
            "Its units: g, %g, 'ln(g)', m/s2, cm/s, m. One for each --hazard.",
            multiple=True,
        ),
        _option(
            "--band", "N", "Its band. Repeat with --measure to take several from one file.", multiple=True
        ),
        _option("--field", "COLUMN", "For polygons or sites: the column of intensities.", multiple=True),
        _option("--sites", "FILE", "For a table of events by site id: where the sites are.", multiple=True),
        _option(
            "--max-distance",
            "KM",
            "How far a building may be from its site. The default is 15.",
            multiple=True,
        ),
        _option("--nodata", "VALUE", "The value of its empty cells, if it does not say.", multiple=True),
        _option("--hazard-crs", "CRS", "Its coordinate system, if it does not say.", multiple=True),
        _switch("convert", "Allow approximate conversions between measures."),
        _option(
            "--sampling",
            None,
            "The cell that holds a building (default), or bilinear.",
            type=click.Choice(["cell", "bilinear"]),
        ),
        _switch("uncertainty", "Apply the map's sigma. The default is to, if the curves lack that scatter."),
        _option("--sigma", "VALUE", "A log sigma, for a map that has none.", multiple=True),
        _option("--sigma-band", "N", "The band that holds the sigma.", multiple=True),
        _option(
            "--horizontal",
            "COMPONENT",
            "The horizontal component that it shows: larger, as a ShakeMap does, or geometric_mean.",
            multiple=True,
        ),
    ],
    "Parcels, zones and other totals": [
        _option("--parcel-id", "COLUMN", "The column that names the parcels."),
        _option("--parcel-crs", "CRS", "The parcels' coordinate system, if they do not say."),
        _option(
            "--zone-id", "COLUMN", "The column that names the zones. One for each --zones.", multiple=True
        ),
        _option("--zone-crs", "CRS", "The zones' coordinate system. One for each --zones.", multiple=True),
        _option(
            "--footprint-join",
            None,
            "A footprint goes to the area with most of it (default), or to that under one point on it.",
            type=click.Choice(["largest_share", "point"]),
        ),
        _option(
            "--totals-by",
            "COLUMN",
            "A column to total by, or several with commas. May be repeated.",
            multiple=True,
        ),
    ],
    "Annual risk": [
        _option(
            "--annual-rate", "RATE", "For a set of scenarios: how often each --hazard occurs.", multiple=True
        ),
        _option("--event", "NAME", "Which of them each --hazard is a map of.", multiple=True),
        _option("--years", "N", "Annual risk: the time that probabilities are for. The default is 50."),
        _option("--return-periods", "YEARS", "Those to give the loss at, with commas."),
        _option(
            "--hazard-model",
            None,
            "Between and beyond the maps. The default is piecewise_lognormal.",
            type=click.Choice(["piecewise_lognormal", "power_law", "lognormal"]),
        ),
        _option(
            "--annual-beta",
            None,
            "building (default) counts the scatter of shaking once, in the hazard. whole leaves it in the "
            "curves too.",
            type=click.Choice(["building", "whole"]),
        ),
        _switch("acceptance", "Flag buildings whose annual risk is more than is admissible."),
    ],
    "Low and high results": [
        _option(
            "--model-error",
            "VALUE",
            "For the range: the log dispersion of the curves' shared error. The default is from hindcasts.",
        ),
        _option(
            "--confidence",
            None,
            "Where low and high results come from.",
            type=click.Choice(["beta_u", "bounds", "libraries", "none"]),
        ),
        _option("--beta-u", "VALUE", "The epistemic dispersion of curves that have none."),
        _option("--weights", "SHARES", "Of alternative libraries, in order, as in 0.6,0.4."),
    ],
    "Simulation": [
        _option("--simulate", "N", "Draw N correlated realisations of the region's loss."),
        _option("--seed", "N", "Of the realisations. The default is 1."),
        _option(
            "--between-share",
            "SHARE",
            "Of the variance of shaking, common to all places. The default is 0.3.",
        ),
        _option("--damage-correlation", "VALUE", "Between buildings of one class. The default is 0."),
        _switch("simulate-model-error", "Draw the error of the model too, as the range has it."),
    ],
    "Retrofit": [
        _option("--retrofit", "FILE", "A table of options: class, to, cost and per."),
        _option("--budget", "MONEY", "For the retrofit programme."),
        _option("--discount-rate", "RATE", "For its present values. The default is 0.03."),
    ],
}
_OUTPUT_FLAGS = {
    "Results and report": [
        _option(
            "--format",
            None,
            "Of the results. The default is gpkg.",
            type=click.Choice(["gpkg", "csv", "parquet"]),
        ),
        _option(
            "--tables", "FORMATS", "Copies of the tables: xlsx, csv, or both with a comma.", multiple=True
        ),
        _switch("report", "Write report.html and map.html. The default is to."),
        _option("--title", "TEXT", "For the report and the maps."),
        _option("--currency", "TEXT", "That of the buildings' values, such as USD."),
        _option("--basemap", "NAME_OR_URL", "An online base map for map.html, such as OpenStreetMap."),
    ],
    "Print maps": [
        _option(
            "--maps", "FORMATS", "Print maps: png, pdf, svg, several with commas, or none.", multiple=True
        ),
        _option(
            "--map-of",
            "QUANTITIES",
            "What they show: loss_ratio (default), loss, likely_state, heavy_damage, shaking; or aal_ratio, "
            "aal, admissible_ratio, unacceptable_share, bcr.",
            multiple=True,
        ),
        _switch("zone-sheets", "A print map for each zone too."),
        _option("--paper", None, "The default is A4.", type=click.Choice(["A4", "A3", "letter", "tabloid"])),
    ],
}
_FOR_SURVEYS = (
    "buildings hazard library parcels parcel-id parcel-crs column measure units band field sites "
    "max-distance nodata hazard-crs convert uncertainty sigma sigma-band horizontal library-horizontal "
    "sampling mapping rules "
    "unknown-class seismic-zone missing-year missing-storeys crs encoding decimal strict format report "
    "title layout"
)

study_argument = click.argument(
    "study_file", metavar="[STUDY.toml | job.ini]", required=False, type=click.Path(path_type=Path)
)
progress_option = _option(
    "--progress",
    None,
    "A bar on a terminal (default), or JSON lines for a program.",
    type=click.Choice(["bar", "json", "none"]),
    default="bar",
).make(heading=RUNNING)


def cluster_options(
    workers_help: str = "Processes of a Dask cluster on this computer.",
) -> Callable[[Command], Command]:
    """Adds --workers and --scheduler."""
    flags = [
        _option("--workers", "N", workers_help, type=click.IntRange(1, 256)),
        _option("--scheduler", "ADDRESS", "That of a running Dask cluster, in place of --workers."),
    ]
    return lambda command: _with_flags(command, {RUNNING: flags})


def output_options(command: Command) -> Command:
    """Adds the flags that say what to write."""
    return _with_flags(command, _OUTPUT_FLAGS)


def study_options(without: Sequence[str] = ()) -> Callable[[Command], Command]:
    """Adds the flags that describe a study's inputs and analyses."""
    return lambda command: _with_flags(command, _STUDY_FLAGS, lambda name: name not in without)


def survey_options(command: Command) -> Command:
    """Adds the flags of a study that bear on a damage survey."""
    return _with_flags(command, _STUDY_FLAGS | _OUTPUT_FLAGS, lambda name: name in _FOR_SURVEYS.split())


def _with_flags(
    command: Command,
    groups: Mapping[str, Sequence[_Flag]],
    is_wanted: Callable[[str], bool] = lambda name: True,
) -> Command:
    # Decorators apply from the last to the first.
    for heading, flags in reversed(list(groups.items())):
        for flag in reversed(flags):
            if is_wanted(flag.name):
                command = flag.make(heading=heading)(command)
    return command
