"""Real earthquakes as studies, each with what was observed. The README beside the data gives its sources."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas
from reference import REFERENCE

import parcelrisk

# Grade 3 of EMS-98 is the first that a run counts as heavy.
HEAVY_GRADE = 3


class Hindcast(NamedTuple):
    """`study` is laid over `file`, if there is one. `observed` is by the keys of a summary's `range`."""

    earthquake: str
    library: str
    file: Path | None
    study: dict[str, Any]
    observed: dict[str, float]

    def predicted(self, model_error: float | None = None) -> dict[str, tuple[float, float, float]]:
        """Each observed total as a run gives it, with its low and its high."""
        stated: dict[str, Any] = {} if model_error is None else {"model_error": model_error}
        summary = parcelrisk.run(self.file, **self.study, **stated).summary
        counts = list(summary["states"].values())
        totals = {
            "loss": summary["loss"],
            "damaged": sum(counts[1:]),
            "heavily_damaged": sum(counts[HEAVY_GRADE:]),
        }
        totals |= summary["consequences"]
        return {name: (totals[name], *summary["range"][name]) for name in self.observed}


def hindcasts(folder: Path) -> Iterator[Hindcast]:
    """Every loss and every survey. `folder` takes the files that the surveys are turned into."""
    yield from _losses()
    yield from _laquila()
    yield from _surveys(folder)


def _losses() -> Iterator[Hindcast]:
    for event in pandas.read_csv(REFERENCE / "hindcasts/events.csv").itertuples():
        observed = {"loss": 1e6 * event.observed_loss_meur, "fatalities": event.observed_deaths}
        yield Hindcast(
            event.event,
            "ESRM20",
            REFERENCE / "hindcasts" / event.event / "study.toml",
            {"simulation": None},
            {name: value for name, value in observed.items() if pandas.notna(value)},
        )


def _laquila() -> Iterator[Hindcast]:
    survey, mappings = REFERENCE / "data/laquila/survey.csv", REFERENCE / "hindcasts/laquila2009"
    shaking = {"file": str(survey.with_name("sa03_median_g_and_sigma.tif")), "sigma_band": 2}
    common: dict[str, Any] = {
        "buildings": {"file": str(survey), "columns": {"class": "BuildingClass"}},
        "convert": True,
    }
    common |= {"hazard": shaking | {"band": 1, "measure": "SA(0.3)", "units": "g"}}
    own: dict[str, Any] = {"library": "ems98-beta", "classes": {"mapping": str(mappings / "ems98.csv")}}
    # A few buildings lie off the map, and are in no prediction.
    is_assessed = parcelrisk.run(**common, **own).buildings["status"].to_numpy() == "ok"
    grades = pandas.read_csv(survey)["DamageState"][is_assessed]
    observed = {"heavily_damaged": float((grades >= HEAVY_GRADE).sum()), "damaged": float((grades > 0).sum())}
    yield Hindcast("laquila2009", "ems98-beta", None, common | own, observed)
    own = {"library": str(REFERENCE / "data/libraries/fragility_ESRM20_ShakeMap_IM.xml"), "uncertainty": True}
    own |= {"classes": {"mapping": str(mappings / "esrm20.csv")}}
    yield Hindcast("laquila2009", "ESRM20", None, common | own, observed)


def _surveys(folder: Path) -> Iterator[Hindcast]:
    world = REFERENCE / "stock/world"
    shares = pandas.read_csv(world / "pager_types.csv", index_col="type", keep_default_na=False)[
        list("ABCDEF")
    ]
    for event, rows in pandas.read_csv(world / "observations.csv", keep_default_na=False).groupby("event"):
        # Rows at one place may differ in intensity, so each place and intensity gets a site of its own.
        places = rows.groupby(["lon", "lat", "mmi"]).ngroup()
        rows = rows.assign(
            lon=0.1 * (places % 100), lat=0.1 * (places // 100), **{"class": rows["pager_type"]}
        )
        buildings, sites = folder / f"{event}.csv", folder / f"{event}_mmi.csv"
        rows.rename(columns={"buildings": "count"})[["lon", "lat", "class", "count"]].to_csv(
            buildings, index=False
        )
        rows[["lon", "lat", "mmi"]].drop_duplicates().to_csv(sites, index=False)
        mixes = {
            kind: {name: share / shares.loc[kind].sum() for name, share in shares.loc[kind].items() if share}
            for kind in rows["class"].unique()
        }
        study = {
            "buildings": str(buildings),
            "hazard": str(sites),
            "library": "ems98-beta",
            "classes": {"map": mixes},
        }
        if ((rows["grade_from"] < HEAVY_GRADE) & (rows["grade_to"] >= HEAVY_GRADE)).any():
            raise SystemExit(f"{event} has counts that span the first heavy grade.")
        heavy = float(rows["buildings"][rows["grade_from"] >= HEAVY_GRADE].sum())
        yield Hindcast(str(event), "ems98-beta", None, study, {"heavily_damaged": heavy})
