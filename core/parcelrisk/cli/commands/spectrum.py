"""parcelrisk spectrum"""

import re
from pathlib import Path

import click

from parcelrisk.cli.repeats import Command
from parcelrisk.cli.terminal import say, say_warnings
from parcelrisk.errors import Findings, InputError

_USUAL_PERIODS = "0.01,0.02,0.03,0.05,0.075,0.1,0.15,0.2,0.25,0.3,0.4,0.5,0.75,1,1.5,2,3,4,5,7.5,10"
_MOST_PERIODS = 1000


@click.command(cls=Command)
@click.argument("record_file", metavar="RECORD", type=click.Path(path_type=Path))
@click.option("--periods", metavar="SECONDS", default=_USUAL_PERIODS, help="With commas. 0 gives the PGA.")
@click.option("--damping", type=click.FloatRange(0, 0.5), default=0.05, show_default=True, help="A ratio.")
@click.option(
    "--ductility", type=click.FloatRange(1, 50), help="Give the yield strength that has this ductility."
)
@click.option(
    "--hardening", type=click.FloatRange(0, 0.5), default=0.0, help="With --ductility: the slope after yield."
)
@click.option("--measures", is_flag=True, help="Give PGA, PGV, Arias intensity, duration and RMS instead.")
@click.option(
    "--measure", "others", metavar="MEASURE", multiple=True, help="Another of them, such as 'SA(0.1-0.5)'."
)
@click.option("--units", help="For a file that does not say: g, m/s2 or cm/s2.")
@click.option("--time-step", type=float, metavar="SECONDS", help="For a file that has no times.")
def spectrum(
    record_file: Path,
    periods: str,
    damping: float,
    ductility: float | None,
    hardening: float,
    measures: bool,
    others: tuple[str, ...],
    units: str | None,
    time_step: float | None,
) -> None:
    """Print a record's response spectrum as CSV.

    RECORD is a PEER AT2 file, an ESM file, or plain columns.
    """
    from parcelrisk.formats.structural.records import read_record
    from parcelrisk.measures.measure import parse_measure
    from parcelrisk.measures.units import base_units

    if (measures or others) and (damping != 0.05 or ductility):
        raise InputError(
            "Measures are elastic, at 5% damping. Leave out --damping and --ductility.",
            code="settings_conflict",
        )
    if hardening and not ductility:
        raise InputError(
            "--hardening is for an inelastic spectrum. Give --ductility too.", code="settings_conflict"
        )
    findings, wanted = Findings(), _periods(periods, bool(ductility))
    record = read_record(record_file, findings, units, time_step)
    say_warnings(findings.warnings)
    if measures or others:
        rows = [
            ("PGA", record.pga_g, "g"),
            ("PGV", record.pgv_cm_s, "cm/s"),
            ("arias", record.arias_m_s, "m/s"),
        ]
        rows += [("duration", record.duration_s, "s"), ("rms", record.rms_g, "g")]
        rows += [
            (measure.name, record.intensity(measure), base_units(measure))
            for measure in map(parse_measure, others)
        ]
        say("\n".join(["measure,value,units", *(f"{name},{value:.6g},{unit}" for name, value, unit in rows)]))
        return
    if ductility:
        from parcelrisk.structures.sticks.single import strength_for_ductility

        values = [strength_for_ductility(record, period, ductility, damping, hardening) for period in wanted]
    else:
        values = record.spectrum_g(wanted, damping).tolist()
    say(
        "\n".join(
            [
                "period,sa_g",
                *(f"{period:g},{value:.6g}" for period, value in zip(wanted, values, strict=True)),
            ]
        )
    )


def _periods(text: str, is_inelastic: bool) -> list[float]:
    words = re.split(r"[,;\s]+", text.strip(" ,;"))
    periods = [float(word) if re.fullmatch(r"(\d+\.?\d*|\.\d+)(e-?\d+)?", word) else -1 for word in words]
    if len(periods) > _MOST_PERIODS or not all(
        0.001 <= period <= 100 or (period == 0 and not is_inelastic) for period in periods
    ):
        raise InputError(
            f"--periods takes up to {_MOST_PERIODS:,} periods from 0.001 to 100 s, with commas between, as "
            "in 0.2,1.",
            code="setting_invalid",
        )
    return periods
