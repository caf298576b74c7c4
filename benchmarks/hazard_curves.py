"""Annual risk from a few hazard maps, against that from the whole of 72 real hazard curves.

Each curve gets a site of its own, with three Hazus buildings on it, and the maps are read off the curves.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas
from reference import REFERENCE

import parcelrisk
from parcelrisk.risk.bracket import bracket

SETS = ((475, 2475), (250, 500, 1000, 2500), (100, 475, 975, 2475), (72, 475))
MODELS = ("piecewise_lognormal", "lognormal", "power_law")
CLASSES = ("W1-MC", "C2L-LC", "URML-PC")
# Hazus's curves are in PGA, which is about the spectrum at 1 s, and its plateau over 2.5.
_OVER_PGA = {"SA(0.2)": 2.5, "SA(0.3)": 2.5}
# NEHRP 2015's factors on PGA for site class D, by the PGA on rock.
_SOIL = ((0.1, 0.2, 0.3, 0.4, 0.5), (1.6, 1.4, 1.3, 1.2, 1.1))


class Sites:
    """The curves of a file, written to `folder` as a study's inputs."""

    def __init__(self, file: Path, folder: Path) -> None:
        given = pandas.read_csv(file)
        self._folder = folder
        self.points = pandas.DataFrame(
            {
                "lon": given["curve"].factorize()[0] / 2,
                "lat": 40.0,
                "pga_g": given["intensity_g"] / given["measure"].map(_OVER_PGA).fillna(1),
                "annual_rate": given["annual_rate"],
            }
        )
        places = self.points[["lon", "lat"]].drop_duplicates()
        buildings = places.merge(pandas.DataFrame({"class": CLASSES, "value": 1e6}), how="cross")
        self._buildings = self._written(buildings, "buildings")
        self._options = self._written(
            pandas.DataFrame(
                {"class": CLASSES, "to": ["W1-HC", "C2L-HC", "RM1L-HC"], "cost": 0.1, "per": "value"}
            ),
            "options",
        )

    def from_curves(self, on_soil: bool = False, **settings: Any) -> pandas.DataFrame:
        """The buildings' results under the whole curves."""
        factors = np.interp(self.points["pga_g"], *_SOIL) if on_soil else 1.0
        points = self.points.assign(pga_g=self.points["pga_g"] * factors)
        return self._run(self._written(points, "curves"), settings)

    def from_maps(self, periods: Sequence[int], **settings: Any) -> pandas.DataFrame:
        """The buildings' results under maps of these return periods."""
        maps = []
        for period in periods:
            rows = [
                (
                    lon,
                    40.0,
                    np.exp(np.interp(np.log(period), -np.log(own["annual_rate"]), np.log(own["pga_g"]))),
                )
                for lon, own in self.points.groupby("lon")
            ]
            file = self._written(pandas.DataFrame(rows, columns=["lon", "lat", "pga_g"]), f"map_{period}")
            maps.append({"file": file, "return_period": period})
        return self._run(maps, settings)

    def _run(self, hazard: object, settings: dict[str, Any]) -> pandas.DataFrame:
        study = {"buildings": self._buildings, "hazard": hazard, "library": "hazus"}
        return parcelrisk.run(study | {"retrofit": {"file": self._options}} | settings).buildings

    def _written(self, table: pandas.DataFrame, name: str) -> str:
        table.to_csv(self._folder / f"{name}.csv", index=False)
        return str(self._folder / f"{name}.csv")


def spread(ratios: pandas.Series) -> str:
    low, median, high = ratios.quantile([0.1, 0.5, 0.9])
    return f"{median:.2f} ({low:.2f}–{high:.2f})"


def compared(found: pandas.DataFrame, whole: pandas.DataFrame, column: str) -> str:
    """The ratios to the whole curves' figure, and how often the bracket holds that."""
    if f"{column}_bracket_low" in found:
        low, high = found[f"{column}_bracket_low"], found[f"{column}_bracket_high"]
    elif column == "aal":
        # The bracket that a power law would have, if it were given one.
        low, high = bracket(found[column].to_numpy(), (found[column] * found["aal_outside"]).to_numpy())
    else:
        return spread(found[column] / whole[column])
    return f"{spread(found[column] / whole[column])}, {whole[column].between(low, high).mean():.0%}"


def main(sites: Sites) -> None:
    # Against a limit of once a year, admissible_ratio is the rate itself, with its bracket.
    complete, slight = ({"acceptance": {"rates": {state: 1}}} for state in ("complete", "slight"))
    rows: list[tuple[str, str, dict[str, Any]]] = [
        *((f"Annual loss, {model}", "aal", {"annual": {"hazard_model": model}}) for model in MODELS),
        ("Annual loss, whole beta", "aal", {"annual": {"beta": "whole"}}),
        ("Rate of complete damage", "admissible_ratio", complete),
        ("Rate of slight damage", "admissible_ratio", slight),
        ("Loss that a retrofit avoids", "aal_avoided", {}),
    ]
    print("From maps, over the whole curve's: median (10–90%), and how often the bracket holds it")
    print("| |", " | ".join(", ".join(map(str, periods)) for periods in SETS), "|")
    for title, column, settings in rows:
        beta = settings.get("annual", {}).get("beta")
        whole = sites.from_curves(on_soil=False, **settings | {"annual": {"beta": beta}})
        cells = [compared(sites.from_maps(periods, **settings), whole, column) for periods in SETS]
        print(f"| {title} |", " | ".join(cells), "|")
    rock = sites.from_curves()["aal"]
    print(
        "Annual loss with the whole beta:", spread(sites.from_curves(annual={"beta": "whole"})["aal"] / rock)
    )
    print("Annual loss on site class D:", spread(sites.from_curves(on_soil=True)["aal"] / rock))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Sites(REFERENCE / "hazard-curves" / "hazard_curves.csv", Path(name)))
