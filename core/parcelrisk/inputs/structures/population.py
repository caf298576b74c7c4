"""The sampled structures and motions of a model, in pairs."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import TypeVar

import numpy as np

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.structural.records import read_record
from parcelrisk.settings.model import Arma, FileSuite, KanaiTajimi, ModelSettings, Motions, Records, Spectrum
from parcelrisk.settings.model_file import validated
from parcelrisk.settings.structures import Structure
from parcelrisk.settings.values import SettingsTable
from parcelrisk.structures.motions import kanai_tajimi
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.motions.selection import interpolate_spectrum, select_records
from parcelrisk.structures.sampling import latin_hypercube
from parcelrisk.wording import did_you_mean, listing, quote

Settings = TypeVar("Settings", bound=SettingsTable)
# One sample's value of each variable, by the key that it replaces.
VariableValues = dict[str, float]
_USUAL_SAMPLES = 50
_MOST_RECORDS = 2000
_TARGET_POINTS = 30
_MOST_CROSSED = 20_000
_FIXED_KEYS = ("time_step", "return_period", "intensity", "window", "shift", "largest_scale")


@dataclass(frozen=True)
class Pair:
    """One sampled structure with one motion.

    `number`, `suite` and `sample` are positions, from 0. `values` are those of the variables. A spectrum
    stands in for a record in the modal method.
    """

    number: int
    suite: int
    sample: int
    structure: Structure
    motion: Record | Spectrum
    values: VariableValues


@dataclass
class Population:
    """All pairs of a model.

    `files` are the records that were read, and `parents` those that ARMA models were fitted to.
    """

    pairs: list[Pair] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    parents: list[Record] = field(default_factory=list)


def paired_population(model: ModelSettings, structure: Structure, findings: Findings) -> Population:
    """Each sampled structure with one motion of each suite. Records are dealt out among them in turn."""
    read = [_read_suite(suite, findings) for suite in model.motions]
    is_fixed = not model.variables and all(isinstance(suite, Records | Spectrum) for suite in model.motions)
    most_records = max(len(records) for _, records in read)
    count = model.samples or max(most_records, 1 if is_fixed else _USUAL_SAMPLES)
    values = _sample_variables(model, structure, count)
    structures = _vary_each(structure, values)
    pairs: list[Pair] = []
    for position, (suite, (_, records)) in enumerate(zip(model.motions, read, strict=True)):
        size = min(count, max(len(records), 1)) if is_fixed else count
        if isinstance(suite, Records) and size < len(records):
            findings.warn(
                f"There are {len(records)} records but only {size} samples, so the others are not used.",
                code="records_unused",
                setting="samples",
            )
        elif is_fixed and count > size and model.samples:
            findings.assume(
                f"With no variables, the {size} motions give only {size} different samples.",
                code="samples_repeat",
                setting="samples",
            )
        random = np.random.default_rng([model.seed, 1, position])
        for sample, motion in enumerate(_motions(suite, records, values[:size], random)):
            pairs.append(Pair(len(pairs), position, sample, structures[sample], motion, values[sample]))
    return _population(pairs, model.motions, read)


def crossed_population(
    model: ModelSettings,
    structure: Structure,
    simulated: int,
    stated_values: Sequence[VariableValues],
    findings: Findings,
) -> Population:
    """Every structure with every record, or with `simulated` motions of each suite.

    `stated_values` are the variables of the engineer's own pushover curves. Without any, they are sampled.
    """
    if stated_values:
        values = stated_values
        structures = [structure] * len(values)
    else:
        values = _sample_variables(model, structure, _structure_count(model, structure))
        structures = _vary_each(structure, values)
    read = []
    pairs: list[Pair] = []
    for position, suite in enumerate(model.motions):
        files, records = _read_suite(suite, findings)
        read.append((files, records))
        size = len(records) if isinstance(suite, Records) else max(simulated, len(records))
        motion_values = _by_sample(draw_variables(model, size, stream=6), size)
        motions = _motions(suite, records, motion_values, np.random.default_rng([model.seed, 1, position]))
        for sample, motion in product(range(len(values)), motions):
            of_structure = {name: value for name, value in values[sample].items() if not hasattr(suite, name)}
            pairs.append(Pair(len(pairs), position, sample, structures[sample], motion, of_structure))
        if len(pairs) > _MOST_CROSSED:
            raise InputError(
                f"The model has over {_MOST_CROSSED:,} pairs of structure and motion. Take fewer samples or "
                "motions.",
                code="limit_exceeded",
                setting="samples",
            )
    return _population(pairs, model.motions, read)


def draw_variables(model: ModelSettings, count: int, stream: int) -> dict[str, list[float]]:
    """`count` values of each variable, by a Latin hypercube from that `stream` of the model's seed."""
    names = list(model.variables)
    correlations = np.eye(len(names))
    for first, second, correlation in model.correlations:
        if first != second and {first, second} <= set(names):
            row, column = names.index(first), names.index(second)
            correlations[row, column] = correlations[column, row] = correlation
    with located("correlations"):
        chances = latin_hypercube(np.random.default_rng([model.seed, stream]), count, correlations)
    return {
        name: variable.quantiles(probabilities).tolist()
        for (name, variable), probabilities in zip(model.variables.items(), chances.T, strict=True)
    }


def _population(
    pairs: list[Pair], suites: Sequence[Motions], read: Sequence[tuple[list[Path], list[Record]]]
) -> Population:
    population = Population(pairs)
    for suite, (files, records) in zip(suites, read, strict=True):
        population.files += files
        if isinstance(suite, Arma):
            population.parents += records
    return population


def _structure_count(model: ModelSettings, structure: Structure) -> int:
    variables = sum(name in _variable_keys(structure) for name in model.variables)
    if not variables:
        return 1
    # The composite design's count (Rossetto & Elnashai 2005, section 2.1): 25 for four variables.
    return model.samples or min(int(2**variables) + 2 * variables + 1, 200)


def _sample_variables(model: ModelSettings, structure: Structure, count: int) -> list[VariableValues]:
    _check_variables(model, structure)
    return _by_sample(draw_variables(model, count, stream=0), count)


def _check_variables(model: ModelSettings, structure: Structure) -> None:
    names = list(model.variables)
    keys = [key for table in (structure, *model.motions) for key in _variable_keys(table)]
    for name in names:
        if name not in keys:
            raise InputError(
                f"variables: {quote(name)} is no number of the structure or the motions.{_hint(name, keys)}",
                code="variables_invalid",
                setting="variables",
            )
    for first, second, _ in model.correlations:
        for name in (first, second):
            if name not in names:
                raise InputError(
                    f"variables: {quote(name)} is no variable to correlate.{_hint(name, names)}",
                    code="variables_invalid",
                    setting="correlations",
                )
    for name in names:
        if len({getattr(suite, name) for suite in model.motions if hasattr(suite, name)}) > 1:
            raise InputError(
                f"variables: {name} would replace the suites' own values, which differ. Leave it out.",
                code="variables_invalid",
                setting="variables",
            )


def _hint(name: str, choices: list[str]) -> str:
    if name in ("masses", "stiffnesses", "strengths"):
        return " For all storeys at once, vary mass_factor, stiffness_factor or strength_factor."
    return did_you_mean(name, choices) or f" There are {listing(dict.fromkeys(choices), most=40) or 'none'}."


def _by_sample(columns: dict[str, list[float]], count: int) -> list[VariableValues]:
    return [{name: column[sample] for name, column in columns.items()} for sample in range(count)]


def _vary_each(settings: Settings, samples: Sequence[VariableValues]) -> list[Settings]:
    """A structure or a suite for each sample, with the values of its variables, and checked again."""
    keys = _variable_keys(settings)
    varied = []
    for number, values in enumerate(samples, 1):
        changes = {name: value for name, value in values.items() if name in keys}
        if changes:
            stated = settings.model_dump(exclude_unset=True)
            varied.append(validated(type(settings), stated | changes, f"variables, sample {number}"))
        else:
            varied.append(settings)
    return varied


def _variable_keys(settings: SettingsTable) -> list[str]:
    """The keys that a variable may replace: those of single numbers, whether or not they are stated."""
    fields = type(settings).model_fields
    keys = []
    for name, value in settings:
        is_number = isinstance(value, float) or (value is None and "float" in str(fields[name].annotation))
        if is_number and name not in _FIXED_KEYS:
            keys.append(name)
    return keys


def _read_suite(suite: Motions, findings: Findings) -> tuple[list[Path], list[Record]]:
    """A suite's files, and the records to use from them. Both are empty for a suite that has no files."""
    if not isinstance(suite, FileSuite):
        return [], []
    paths = _record_files(suite.files)
    unreadable = Findings()
    records = []
    for path in paths:
        with unreadable.gathering():
            records.append(read_record(path, findings, suite.units, suite.time_step))
    unreadable.raise_faults()
    if isinstance(suite, Records) and suite.count and not suite.target:
        raise InputError(
            "motions: count picks the records that best match a target. Give a target, or leave it out.",
            code="motions_invalid",
            setting="motions.count",
        )
    return paths, _selected(suite, records, findings) if isinstance(suite, Records) else records


def _record_files(patterns: Sequence[str]) -> list[Path]:
    paths: list[Path] = []
    for pattern in patterns:
        is_literal = Path(pattern).exists() or not glob.has_magic(pattern)
        matches = [pattern] if is_literal else sorted(glob.glob(pattern))  # noqa: PTH207
        if not matches:
            raise InputError(
                f"motions: no file matches {pattern}. Check the pattern.",
                code="file_missing",
                setting="motions.files",
            )
        paths += map(Path, matches)
    paths = list(dict.fromkeys(paths))
    if len(paths) > _MOST_RECORDS:
        raise InputError(
            f"motions names {len(paths):,} records. The limit is {_MOST_RECORDS:,}.",
            code="limit_exceeded",
            setting="motions.files",
        )
    return paths


def _selected(suite: Records, records: list[Record], findings: Findings) -> list[Record]:
    if not suite.target:
        return records
    target_periods = np.array(suite.target.periods)
    periods = np.geomspace(max(target_periods[0], 0.01), target_periods[-1], _TARGET_POINTS)
    target = interpolate_spectrum(periods, target_periods, np.array(suite.target.sa_g))
    spectra = np.array([record.spectrum_g(periods) for record in records])
    with located("motions"):
        chosen, scales = select_records(spectra, target, suite.count or len(records), suite.largest_scale)
    ratios = np.exp(np.log(spectra[chosen] * scales[:, None]).mean(axis=0)) / target
    names = (
        f"{records[position].name} × {scale:.2g}" for position, scale in zip(chosen, scales, strict=True)
    )
    findings.assume(
        f"The suite is {listing(names, most=40)}. "
        f"Its mean spectrum is {ratios.min():.2f} to {ratios.max():.2f} times the target.",
        code="suite_selected",
        setting="motions",
    )
    return [records[position].scaled(scale) for position, scale in zip(chosen, scales, strict=True)]


def _motions(
    suite: Motions, records: Sequence[Record], values: Sequence[VariableValues], random: np.random.Generator
) -> Sequence[Record | Spectrum]:
    """A motion of the suite for each sample's `values`."""
    if isinstance(suite, Records):
        return [records[sample % len(records)] for sample in range(len(values))]
    if isinstance(suite, Spectrum):
        return [suite] * len(values)
    if isinstance(suite, Arma):
        from parcelrisk.structures.motions.arma import fit_arma

        processes = [fit_arma(record, suite.window, suite.shift) for record in records]
        motions = []
        for sample in range(len(values)):
            parent = sample % len(records)
            motions.append(processes[parent].simulate(random, f"{records[parent].name} #{sample + 1}"))
        return motions
    return [
        _simulate(varied, f"simulated #{number}", random)
        for number, varied in enumerate(_vary_each(suite, values), 1)
    ]


def _simulate(suite: KanaiTajimi, name: str, random: np.random.Generator) -> Record:
    accelerations = kanai_tajimi.simulate(
        random,
        suite.ground_omega,
        suite.ground_damping,
        phases_s=(suite.rise, suite.duration, suite.decay),
        band_hz=(suite.high_pass_hz, suite.cutoff_hz),
    )
    return Record(name, kanai_tajimi.STEP_S, accelerations)
