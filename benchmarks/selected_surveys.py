"""How often `calibrate` notices a selected sample of L'Aquila's survey, and how far each remedy mends one.

python benchmarks/selected_surveys.py [DRAWS]
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from reference import REFERENCE

import parcelrisk
from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings
from parcelrisk.inputs.surveys.reading import read_survey
from parcelrisk.inputs.surveys.survey import Survey
from parcelrisk.progress import silent
from parcelrisk.settings.calibration import CalibrationSettings
from parcelrisk.settings.study import Study
from parcelrisk.workflows.calibrate.fairness import check_fairness

SURVEY = REFERENCE / "data/laquila/survey.csv"
HAZARD = REFERENCE / "data/laquila/sa03_median_g_and_sigma.tif"
# The chance of being inspected at grades 0 to 5.
CHANCES = {
    "fair": [1, 1, 1, 1, 1, 1],
    "damaged, and 5% of the rest": [0.05, 1, 1, 1, 1, 1],
    "on request": [0.1, 0.5, 0.7, 0.9, 1, 1],
    "rising by grade": [1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6, 1],
    "damaged, and half of the rest": [0.5, 1, 1, 1, 1, 1],
}
SIZES = (100, 300, 1000, 5000, 20_000)


def surveyed(library: str | None) -> Survey:
    study = {"buildings": {"file": str(SURVEY)}, "hazard": [{"file": str(HAZARD)}]}
    mapping = {"mapping": str(REFERENCE / "hindcasts/laquila2009/ems98.csv")}
    loaded = Study.model_validate(
        study | ({"library": [library], "convert": True, "classes": mapping} if library else {})
    )
    settings = CalibrationSettings()
    return read_survey(loaded.exposure_settings(), loaded.hazard_options(), settings, Findings(), silent)


def alarms(survey: Survey, chances: Floats, is_listed: bool, draws: int, predicted: Floats | None) -> float:
    """The share of draws that are warned of. With `is_listed`, the uninspected stay in the file."""
    random, rows, warned = np.random.default_rng(1), survey.rows, 0
    for _ in range(draws):
        is_seen = random.random(len(chances)) < chances
        drawn = rows._replace(
            counts=rows.counts * is_seen[:, None], uninspected=(~is_seen & is_listed).astype(float)
        )
        warned += bool(
            check_fairness(replace(survey, rows=drawn), predicted, CalibrationSettings(), Findings())
        )
    return warned / draws


def designs(survey: Survey) -> Iterator[tuple[str, Floats]]:
    grades = survey.rows.counts.argmax(axis=1)
    (shaking,) = (own.median for own in survey.intensities.values())
    for name, by_grade in CHANCES.items():
        yield name, np.array(by_grade, float)[grades]
    for name in ("fair", "on request"):
        yield f"{name}, above 0.3 g only", np.array(CHANCES[name], float)[grades] * (shaking > 0.3)
    yield "fair, but denser above 0.2 g", np.where(shaking > 0.2, 1, 0.2)


def rates(draws: int) -> None:
    alone, with_library = surveyed(None), surveyed("ems98")
    predicted = with_library.chances({own: own for own in with_library.transfers})
    print(f"Share of {draws} draws that are warned of, at about {SIZES} inspections")
    for name, chances in designs(alone):
        for case, survey, is_listed, given in (
            ("inspected only", alone, False, None),
            ("with ems98", with_library, False, predicted),
            ("the rest listed", alone, True, None),
        ):
            shares = [
                alarms(survey, chances * min(1, size / chances.sum()), is_listed, draws, given)
                for size in SIZES
            ]
            print(f"  {name:32}{case:16}", *(f"{share:5.0%}" for share in shares))


def whole_municipalities(draws: int) -> None:
    survey, names = surveyed(None), pd.read_csv(SURVEY)["PRO_COM"]
    random = np.random.default_rng(1)
    for count in (1, 10, 30):
        chosen = (names.isin(random.choice(names.unique(), count, replace=False)) for _ in range(draws))
        share = np.mean([alarms(survey, rows.to_numpy(float), False, 1, None) for rows in chosen])
        print(f"  all of {count} municipalities: {share:.0%}")


def remedies() -> None:
    survey = pd.read_csv(SURVEY)
    grades = survey["DamageState"]
    print("R², and buildings predicted at grades 1, 3 and 5 or worse")
    for name, by_grade in CHANCES.items():
        chances = np.array(by_grade)[grades]
        is_seen = np.random.default_rng(1).random(len(survey)) < chances
        table = survey.assign(DamageState=grades.where(is_seen), weight=1 / chances)
        for remedy in ({}, {"row_weights": "weight"}, {"uninspected": "undamaged"}):
            results = parcelrisk.calibrate(None, progress=None, buildings=table, hazard=HAZARD, **remedy)
            counts = [results.buildings[f"p_grade_{grade}"].sum() for grade in range(1, 6)]
            fit = results.summary["scores"]["after"]["r_squared"]
            print(
                f"  {name:32}{next(iter(remedy), ''):12}{fit:7.3f}",
                *(f"{sum(counts[grade - 1 :]):7,.0f}" for grade in (1, 3, 5)),
                *results.summary["selection_signs"],
            )


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if sys.argv[1:] else 100
    rates(repeats)
    whole_municipalities(repeats)
    remedies()
