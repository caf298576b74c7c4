"""Statistics and tables of a simulation's realisations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import AnalysisResult, figure
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.formats.results.tables import plain_table
from parcelrisk.risk.exceedance import exceedance_curve, losses_at, weighted_quantiles
from parcelrisk.vulnerability.consequences import LOSS

_SHARES = (0.05, 0.16, 0.5, 0.84, 0.95, 0.99)
_PERCENTILES = [f"p{round(100 * share):02}" for share in _SHARES]
_CURVE_SHARES = np.concatenate([np.arange(0, 0.99, 0.01), [0.99, 0.995, 0.998]]).round(3)
_CASES = ("", "independent_")


@dataclass(frozen=True)
class Spread:
    """`periods` are the return periods at which a set of events gives its loss."""

    periods: Sequence[float]
    rate_factor: float

    def of(
        self,
        results: Sequence[Floats],
        names: Sequence[str],
        rates: Mapping[str, float],
        zones: Sequence[ByArea],
    ) -> AnalysisResult:
        """`results`, of the region and each zone layer: (events, realisations, areas, cases, quantities).

        The statistics of a set of events are those of one event, picked by the rates.
        """
        count = results[0].shape[1]
        weights = np.repeat(list(rates.values()), count) * self.rate_factor / count
        drawn = [own.reshape(len(weights), *own.shape[2:]) for own in results]
        statistics, region = [_statistics(own, weights) for own in drawn], drawn[0][:, 0]
        by_name = {name: _summary(statistics[0], position) for position, name in enumerate(names)}
        summary: dict[str, Any] = dict(by_name.get(LOSS) or {"mean": None, "std": None, "quantiles": None})
        summary["quantities"] = by_name
        conclusion = AnalysisResult({"simulation": summary})
        if LOSS in names:
            losses = region[:, :, names.index(LOSS)]
            curves = weighted_quantiles(losses, weights, _CURVE_SHARES.tolist()).T.tolist()
            summary["distribution"] = {
                "share": _CURVE_SHARES.tolist(),
                "loss": curves[0],
                "independent_loss": curves[1],
            }
            if "" not in rates:
                conclusion.summary["annual"] = {
                    "exceedance": exceedance_curve(losses[:, 0], weights),
                    "loss_at": losses_at(losses[:, 0], weights, self.periods),
                }
            for layer, own in zip(zones, statistics[1:], strict=True):
                known = ~np.isnan(layer.totals.sums()[LOSS])
                conclusion.columns[layer.table] = {
                    f"loss_{key}": np.where(known, own[key][:, 0, names.index(LOSS)], np.nan)
                    for key in ("std", "p05", "p50", "p95")
                }
        columns: dict[str, Any] = (
            {} if "" in rates else {"event": np.repeat(list(rates), count), "annual_rate": weights}
        )
        columns["realisation"] = np.tile(np.arange(count) + 1, len(rates))
        columns |= {
            f"{case}{name}": region[:, side, position]
            for side, case in enumerate(_CASES)
            for position, name in enumerate(names)
        }
        conclusion.tables = [
            plain_table("simulation", _long_table(statistics, names, zones)),
            plain_table("realisations", columns),
        ]
        return conclusion


def _statistics(drawn: Floats, weights: Floats) -> dict[str, Floats]:
    mean = np.average(drawn, axis=0, weights=weights)
    effective = weights.sum() ** 2 / (weights**2).sum()
    std = np.sqrt(np.average((drawn - mean) ** 2, axis=0, weights=weights) * effective / (effective - 1))
    # An area at a time, since sorting takes several copies.
    quantiles = np.stack([weighted_quantiles(own, weights, _SHARES) for own in drawn.swapaxes(0, 1)], axis=1)
    return {"mean": mean, "std": std, "standard_error": std / np.sqrt(effective)} | dict(
        zip(_PERCENTILES, quantiles, strict=True)
    )


def _summary(statistics: Mapping[str, Floats], position: int) -> dict[str, Any]:
    together, apart = (
        {key: figure(statistics[key][0, side, position]) for key in ("mean", "std", "standard_error")}
        | {
            "quantiles": {
                f"{share:g}": figure(statistics[key][0, side, position])
                for share, key in zip(_SHARES, _PERCENTILES, strict=True)
            }
        }
        for side in range(2)
    )
    return together | {"independent": apart}


def _long_table(
    statistics: Sequence[Mapping[str, Floats]], names: Sequence[str], zones: Sequence[ByArea]
) -> dict[str, Any]:
    """A row for each quantity in the region, and in each zone that has assessed buildings."""
    areas = [("region", np.array(["all"]), np.array([0]))]
    for layer in zones:
        rows = np.flatnonzero(layer.totals.sums()["assessed"] > 0)
        areas.append((layer.table, np.array(layer.layer.labels.take(rows).to_pylist(), str), rows))
    columns = defaultdict(list)
    for (table, ids, rows), own in zip(areas, statistics, strict=True):
        columns["area"].append(np.repeat(table, len(rows) * len(names)))
        columns["id"].append(np.repeat(ids, len(names)))
        columns["quantity"].append(np.tile(names, len(rows)))
        for side, case in enumerate(_CASES):
            for key, values in own.items():
                columns[case + key].append(values[rows, side].ravel())
    return {name: np.concatenate(parts) for name, parts in columns.items()}
