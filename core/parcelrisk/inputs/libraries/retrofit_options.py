"""Matches a table of retrofit options with the classes in use."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.libraries.retrofit_table import RetrofitRow, read_retrofits
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inventory.catalogue import Catalogue, Traits
from parcelrisk.settings.analyses import RetrofitSettings
from parcelrisk.vulnerability.consequences import matches
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import listing, name_key, quote


class Retrofitting(NamedTuple):
    """What an option does to one class. It costs `cost` times the building's `amount`."""

    target: BuildingClass
    cost: float
    amount: str


# By option, and then by the class that it changes.
RetrofitOptions = dict[str, dict[BuildingClass, Retrofitting]]


def read_options(settings: RetrofitSettings, amounts: Amounts, findings: Findings) -> list[RetrofitRow]:
    """Reads the table of options. Each row's `per` becomes an amount, which is from now on read."""
    if not settings.file:
        raise InputError(
            "No table of retrofit options is named. Give --retrofit FILE.", code="setting_missing"
        )
    rows, faults = [], Findings()
    for row in read_retrofits(Path(settings.file), findings):
        if len(found := amounts.request(row.per)) == 1:
            rows.append(row._replace(per=found[0]))
        else:
            faults.fault(
                f"{row.origin}: the cost is per {quote(row.per)}, which is no one column of the buildings. "
                "Write value, area, building or a column's name, and check the columns' roles (--column).",
                code="retrofit_table_invalid",
                setting="retrofit.file",
            )
    faults.raise_faults()
    return rows


def match_options(
    rows: Sequence[RetrofitRow],
    building_classes: Collection[BuildingClass],
    catalogue: Catalogue,
    findings: Findings,
) -> RetrofitOptions:
    """Finds what each option does to each class in use.

    Of an option's rows, the first that fits a class is taken. A * in `to` stands for what * matched.
    """
    options: RetrofitOptions = defaultdict(dict)
    idle, faults = [], Findings()
    for row in rows:
        changes, lacking = options[row.option], []
        fitting = [
            building_class
            for building_class in building_classes
            if any(
                matches(row.classes, name)
                for name in (building_class.name, f"{building_class.library}:{building_class.name}")
            )
        ]
        for building_class in fitting:
            label = row.target.replace("*", _starred(row.classes, building_class.name), 1)
            target = next(
                filter(
                    None,
                    (
                        catalogue.find(name, Traits()).building_class
                        for name in _readings(label, building_class, catalogue)
                    ),
                ),
                None,
            )
            if building_class in changes:
                if name_key(row.classes) == name_key(building_class.name):
                    faults.fault(
                        f"{row.origin}: an earlier row has {quote(building_class.name)} in the option "
                        f"{quote(row.option)} too. Tell alternatives apart in a column option, and put "
                        "exceptions first.",
                        code="retrofit_table_invalid",
                        setting="retrofit.file",
                    )
            elif target is None and "*" not in row.target:
                near = catalogue.suggestions(label)
                hint = f"Did you mean {listing(near, 'or')}?" if near else "See parcelrisk library show."
                faults.fault(
                    f"{row.origin}: the library has no class {quote(label)}. Give a full name. {hint}",
                    code="class_not_in_library",
                )
            elif target is None or (target is building_class and "*" in row.target):
                lacking.append(label)
            else:
                changes[building_class] = Retrofitting(target, row.cost, row.per)
        if lacking:
            findings.warn(
                f"{row.origin}: the library has no {listing(map(quote, lacking), 'or')}, so those get no "
                "such option.",
                code="retrofit_option_unused",
                setting="retrofit.file",
            )
        if not fitting:
            idle.append(row.origin)
    faults.raise_faults()
    if not any(options.values()):
        raise InputError(
            f"{rows[0].origin.rpartition(',')[0]}: no row changes a class in use. "
            f"Those are {listing(quote(building_class.name) for building_class in building_classes)}.",
            code="retrofit_table_invalid",
            setting="retrofit.file",
        )
    if idle:
        findings.warn(
            f"No class in use fits {listing(idle, 'or', most=8)}.",
            code="retrofit_option_unused",
            setting="retrofit.file",
        )
    return {name: changes for name, changes in options.items() if changes}


def _readings(label: str, building_class: BuildingClass, catalogue: Catalogue) -> list[str]:
    """A class's own library comes first, and is the only one if libraries are alternatives."""
    in_own_library = f"{building_class.library}:{label}"
    return [in_own_library] if catalogue.weights else [in_own_library, label]


def _starred(pattern: str, name: str) -> str:
    for alternative in pattern.split("|"):
        before, star, after = map(re.escape, alternative.strip().partition("*"))
        if star and (found := re.fullmatch(f"{before}(.*){after}", name, re.IGNORECASE)):
            return found[1]
    return "*"
