"""The sampled structures and motions of a model, in pairs."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.structural.records import read_record
from parcelrisk.settings.model import Arma, FromFiles, KanaiTajimi, ModelSettings, Motions, Records, Spectrum
from parcelrisk.settings.model_file import validated
from parcelrisk.settings.structures import Structure
from parcelrisk.settings.values import SettingsTable
from parcelrisk.structures.motions import kanai_tajimi
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.motions.selection import select, target_at
from parcelrisk.structures.sampling import latin_hypercube
from parcelrisk.wording import did_you_mean, listing, quote

Settings = TypeVar("Settings", bound=SettingsTable)
_USUAL_SAMPLES, _MOST_RECORDS, _TARGET_POINTS, _MOST_CROSSED = 50, 2000, 30, 20_000


@dataclass(frozen=True)
class Pair:
    """`values` are those of the variables. A spectrum stands in for a record in the modal method."""

    number: int
    suite: int
    sample: int
    structure: Structure
    motion: Record | Spectrum
    values: dict[str, float]


@dataclass
class Population:
    """`files` are the records that were read, and `parents` those that ARMA models were fitted to."""

    pairs: list[Pair] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    parents: list[Record] = field(default_factory=list)


def populate(model: ModelSettings, structure: Structure, findings: Findings) -> Population:
    """Each suite meets the same structures. Records are dealt out among them in turn."""
    population = Population()
    records = [
        _records(suite, population, findings) if isinstance(suite, FromFiles) else []
        for suite in model.motions
    ]
    is_given = all(isinstance(suite, Records | Spectrum) for suite in model.motions) and not model.variables
    count = model.samples or (
        max(*map(len, records), 1) if is_given else max(_USUAL_SAMPLES, *map(len, records))
    )
    values = sampled(model, structure, count)
    structures = [varied(structure, own, f"sample {sample + 1}") for sample, own in enumerate(values)]
    for position, (suite, own) in enumerate(zip(model.motions, records, strict=True)):
        size = min(count, max(len(own), 1)) if is_given else count
        if isinstance(suite, Records) and size < len(own):
            findings.warn(
                f"There are {len(own)} records but only {size} samples, so the others are not used.",
                code="records_unused",
                setting="samples",
            )
        elif is_given and count > size and model.samples:
            findings.assume(
                f"With no variables, the {size} motions give only {size} different samples.",
                code="samples_repeat",
                setting="samples",
            )
        random = np.random.default_rng([model.seed, 1, position])
        for sample, motion in enumerate(_motions(suite, own, values[:size], random, population)):
            population.pairs.append(
                Pair(len(population.pairs), position, sample, structures[sample], motion, values[sample])
            )
    return population


def crossed(
    model: ModelSettings,
    structure: Structure,
    simulated: int,
    given: Sequence[dict[str, float]] | None,
    findings: Findings,
) -> Population:
    """Every structure meets every record, or `simulated` motions of each suite.

    `given` are their variables.
    """
    population, own_count = Population(), sum(name in _variable_keys(structure) for name in model.variables)
    # The composite design's count (Rossetto & Elnashai 2005, section 2.1): 25 for four variables.
    count = model.samples or (min(2**own_count + 2 * own_count + 1, 200) if own_count else 1)
    values = given or sampled(model, structure, count if own_count else 1)
    structures = [
        structure if given else varied(structure, own, f"sample {at + 1}") for at, own in enumerate(values)
    ]
    for position, suite in enumerate(model.motions):
        records = _records(suite, population, findings) if isinstance(suite, FromFiles) else []
        size = len(records) if isinstance(suite, Records) else max(simulated, len(records))
        drawn = drawn_values(model, size, stream=6)
        of_motions = [{name: own[at] for name, own in drawn.items()} for at in range(size)]
        motions = _motions(
            suite, records, of_motions, np.random.default_rng([model.seed, 1, position]), population
        )
        for (sample, own), motion in product(enumerate(values), motions):
            kept = {name: value for name, value in own.items() if not hasattr(suite, name)}
            population.pairs.append(
                Pair(len(population.pairs), position, sample, structures[sample], motion, kept)
            )
        if len(population.pairs) > _MOST_CROSSED:
            raise InputError(
                f"The model has over {_MOST_CROSSED:,} pairs of structure and motion. Take fewer samples or "
                "motions.",
                code="limit_exceeded",
            )
    return population


def sampled(model: ModelSettings, structure: Structure, count: int) -> list[dict[str, float]]:
    names = list(model.variables)
    known = [name for own in (structure, *model.motions) for name in _variable_keys(own)]
    for name in [*names, *(name for pair in model.correlations for name in pair[:2])]:
        choices = known if name in names else names
        if name not in choices:
            hint = (
                did_you_mean(name, choices)
                or f" There are {listing(dict.fromkeys(choices), most=40) or 'none'}."
            )
            if name in ("masses", "stiffnesses", "strengths"):
                hint = " For all storeys at once, vary mass_factor, stiffness_factor or strength_factor."
            what = "number of the structure or the motions" if name in names else "variable to correlate"
            raise InputError(
                f"variables: {quote(name)} is no {what}.{hint}", code="variables_invalid", setting="variables"
            )
    for name in names:
        if len({getattr(suite, name) for suite in model.motions if hasattr(suite, name)}) > 1:
            raise InputError(
                f"variables: {name} would replace the suites' own values, which differ. Leave it out.",
                code="variables_invalid",
                setting="variables",
            )
    columns = drawn_values(model, count, stream=0)
    return [{name: own[sample] for name, own in columns.items()} for sample in range(count)]


def drawn_values(model: ModelSettings, count: int, stream: int) -> dict[str, list[float]]:
    names, correlations = list(model.variables), np.eye(len(model.variables))
    for first, second, correlation in model.correlations:
        if first != second and {first, second} <= set(names):
            correlations[names.index(first), names.index(second)] = correlations[
                names.index(second), names.index(first)
            ] = correlation
    with located("correlations"):
        chances = latin_hypercube(np.random.default_rng([model.seed, stream]), count, correlations)
    return {name: model.variables[name].at(own).tolist() for name, own in zip(names, chances.T, strict=True)}


def varied(settings: Settings, values: dict[str, float], place: str) -> Settings:
    changes: dict[str, Any] = {
        name: value for name, value in values.items() if name in _variable_keys(settings)
    }
    return (
        validated(type(settings), settings.model_dump(exclude_unset=True) | changes, f"variables, {place}")
        if changes
        else settings
    )


def _variable_keys(settings: SettingsTable) -> list[str]:
    fixed = ("time_step", "return_period", "intensity", "window", "shift", "largest_scale")
    return [
        name
        for name, value in settings
        if name not in fixed
        and (
            isinstance(value, float)
            or (value is None and "float" in str(type(settings).model_fields[name].annotation))
        )
    ]


def _records(suite: FromFiles, population: Population, findings: Findings) -> list[Record]:
    paths: list[Path] = []
    for text in suite.files:
        found = [text] if Path(text).exists() or not glob.has_magic(text) else sorted(glob.glob(text))  # noqa: PTH207
        if not found:
            raise InputError(f"motions: no file matches {text}. Check the pattern.", code="file_missing")
        paths += map(Path, found)
    if len(paths := list(dict.fromkeys(paths))) > _MOST_RECORDS:
        raise InputError(
            f"motions names {len(paths):,} records. The limit is {_MOST_RECORDS:,}.", code="limit_exceeded"
        )
    own, records = Findings(), []
    for path in paths:
        with own.gathering():
            records.append(read_record(path, findings, suite.units, suite.time_step))
    own.raise_faults()
    population.files += paths
    if isinstance(suite, Records) and suite.count and not suite.target:
        raise InputError(
            "motions: count picks the records that best match a target. Give a target, or leave it out.",
            code="motions_invalid",
            setting="motions",
        )
    return _selected(suite, records, findings) if isinstance(suite, Records) else records


def _selected(suite: Records, records: list[Record], findings: Findings) -> list[Record]:
    if not suite.target:
        return records
    given: Floats = np.array(suite.target.periods)
    periods = np.geomspace(max(given[0], 0.01), given[-1], _TARGET_POINTS)
    target = target_at(periods, given, np.array(suite.target.sa_g))
    spectra = np.array([record.spectrum_g(periods) for record in records])
    with located("motions"):
        chosen, scales = select(spectra, target, suite.count or len(records), suite.largest_scale)
    ratios = np.exp(np.log(spectra[chosen] * scales[:, None]).mean(axis=0)) / target
    names = (f"{records[own].name} × {scale:.2g}" for own, scale in zip(chosen, scales, strict=True))
    findings.assume(
        f"The suite is {listing(names, most=40)}. "
        f"Its mean spectrum is {ratios.min():.2f} to {ratios.max():.2f} times the target.",
        code="suite_selected",
        setting="motions",
    )
    return [records[own].scaled(scale) for own, scale in zip(chosen, scales, strict=True)]


def _motions(
    suite: Motions,
    records: Sequence[Record],
    values: Sequence[dict[str, float]],
    random: np.random.Generator,
    population: Population,
) -> Sequence[Record | Spectrum]:
    if isinstance(suite, Records):
        return [records[sample % len(records)] for sample in range(len(values))]
    if isinstance(suite, Arma):
        from parcelrisk.structures.motions.arma import fit_arma

        population.parents += records
        models = [(fit_arma(record, suite.window, suite.shift), record.name) for record in records]
        chosen = (models[sample % len(models)] for sample in range(len(values)))
        return [arma.simulate(random, f"{name} #{sample + 1}") for sample, (arma, name) in enumerate(chosen)]
    if not isinstance(suite, KanaiTajimi):
        return [suite] * len(values)
    each = [varied(suite, own, f"sample {sample + 1}") for sample, own in enumerate(values)]
    return [
        Record(
            f"simulated #{sample + 1}",
            kanai_tajimi.STEP_S,
            kanai_tajimi.simulate(
                random,
                own.ground_omega,
                own.ground_damping,
                (own.rise, own.duration, own.decay),
                (own.high_pass_hz, own.cutoff_hz),
            ),
        )
        for sample, own in enumerate(each)
    ]
