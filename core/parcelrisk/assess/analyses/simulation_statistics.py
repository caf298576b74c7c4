"""Statistics and tables of a simulation's realisations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import AnalysisResult
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.formats.results.tables import plain_table
from parcelrisk.risk.exceedance import exceedance_curve, losses_at, weighted_quantiles
from parcelrisk.schema.summary import (
    SimulatedLoss,
    SimulatedQuantity,
    SimulationFacts,
    SimulationSummary,
    Statistics,
    figure,
)
from parcelrisk.vulnerability.consequences import LOSS

_SHARES = (0.05, 0.16, 0.5, 0.84, 0.95, 0.99)
_PERCENTILES = [f"p{round(100 * share):02}" for share in _SHARES]
_CURVE_SHARES = np.concatenate([np.arange(0, 0.99, 0.01), [0.99, 0.995, 0.998]]).round(3)
# The name of the event, where the hazard is one scenario and no set of events.
ONLY_EVENT = ""
# In front of the columns of the two cases: as correlated, and as if each building were independent.
_CASES = ("", "independent_")


@dataclass(frozen=True)
class Realisations:
    """What a simulation drew.

    `totals`, of the region and of each zone layer, are (events, realisations, areas, cases, quantities).
    `rates` are the events' annual rates.
    """

    totals: Sequence[Floats]
    quantities: Sequence[str]
    rates: Mapping[str, float]
    zones: Sequence[ByArea]


def describe_realisations(
    realisations: Realisations, facts: SimulationFacts, periods: Sequence[float], rate_factor: float
) -> AnalysisResult:
    """A simulation's summary and tables. `periods` are those at which a set of events gives its loss.

    The statistics of a set of events are those of one event, picked by the rates.
    """
    names, rates, zones = realisations.quantities, realisations.rates, realisations.zones
    count = facts["realisations"]
    weights = np.repeat(list(rates.values()), count) * rate_factor / count
    drawn = [totals.reshape(len(weights), *totals.shape[2:]) for totals in realisations.totals]
    statistics, region = [_statistics(totals, weights) for totals in drawn], drawn[0][:, 0]
    by_name = {name: _quantity_summary(statistics[0], position) for position, name in enumerate(names)}
    of_loss = by_name.get(LOSS) or SimulatedLoss(mean=None, std=None, quantiles=None)
    summary = cast(SimulationSummary, {**facts, **of_loss, "quantities": by_name})
    tables = [
        plain_table("simulation", _long_table(statistics, names, zones)),
        plain_table("realisations", _realisation_columns(region, weights, names, list(rates))),
    ]
    result = AnalysisResult({"simulation": summary}, tables)
    if LOSS not in names:
        return result

    loss = names.index(LOSS)
    losses = region[:, :, loss]
    together, apart = weighted_quantiles(losses, weights, _CURVE_SHARES.tolist()).T.tolist()
    summary["distribution"] = {"share": _CURVE_SHARES.tolist(), "loss": together, "independent_loss": apart}
    if ONLY_EVENT not in rates:
        result.rare_losses = {
            "exceedance": exceedance_curve(losses[:, 0], weights),
            "loss_at": losses_at(losses[:, 0], weights, periods),
        }
    for layer, by_zone in zip(zones, statistics[1:], strict=True):
        known = ~np.isnan(layer.totals.sums()[LOSS])
        result.columns[layer.table] = {
            f"loss_{key}": np.where(known, by_zone[key][:, 0, loss], np.nan)
            for key in ("std", "p05", "p50", "p95")
        }
    return result


def _realisation_columns(
    region: Floats, weights: Floats, names: Sequence[str], events: Sequence[str]
) -> dict[str, ArrayLike]:
    """A row for each realisation of each event. `region` is (rows, cases, quantities)."""
    count = len(weights) // len(events)
    columns: dict[str, ArrayLike] = {}
    if ONLY_EVENT not in events:
        columns |= {"event": np.repeat(events, count), "annual_rate": weights}
    columns["realisation"] = np.tile(np.arange(count) + 1, len(events))
    for side, case in enumerate(_CASES):
        columns |= {f"{case}{name}": region[:, side, position] for position, name in enumerate(names)}
    return columns


def _statistics(drawn: Floats, weights: Floats) -> dict[str, Floats]:
    mean = np.average(drawn, axis=0, weights=weights)
    effective = weights.sum() ** 2 / (weights**2).sum()
    std = np.sqrt(np.average((drawn - mean) ** 2, axis=0, weights=weights) * effective / (effective - 1))
    # An area at a time, since sorting takes several copies.
    quantiles = np.stack(
        [weighted_quantiles(area, weights, _SHARES) for area in drawn.swapaxes(0, 1)], axis=1
    )
    return {"mean": mean, "std": std, "standard_error": std / np.sqrt(effective)} | dict(
        zip(_PERCENTILES, quantiles, strict=True)
    )


def _quantity_summary(statistics: Mapping[str, Floats], position: int) -> SimulatedQuantity:
    def of_case(side: int) -> Statistics:
        values = {key: figure(by_area[0, side, position]) for key, by_area in statistics.items()}
        quantiles = {f"{share:g}": values[key] for share, key in zip(_SHARES, _PERCENTILES, strict=True)}
        return Statistics(
            mean=values["mean"],
            std=values["std"],
            standard_error=values["standard_error"],
            quantiles=quantiles,
        )

    return {**of_case(0), "independent": of_case(1)}


def _long_table(
    statistics: Sequence[Mapping[str, Floats]], names: Sequence[str], zones: Sequence[ByArea]
) -> dict[str, ArrayLike]:
    """A row for each quantity in the region, and in each zone that has assessed buildings."""
    areas = [("region", np.array(["all"]), np.array([0]))]
    for layer in zones:
        rows = np.flatnonzero(layer.totals.sums()["assessed"] > 0)
        areas.append((layer.table, np.array(layer.layer.labels.take(rows).to_pylist(), str), rows))
    columns = defaultdict(list)
    for (table, ids, rows), by_key in zip(areas, statistics, strict=True):
        columns["area"].append(np.repeat(table, len(rows) * len(names)))
        columns["id"].append(np.repeat(ids, len(names)))
        columns["quantity"].append(np.tile(names, len(rows)))
        for side, case in enumerate(_CASES):
            for key, values in by_key.items():
                columns[case + key].append(values[rows, side].ravel())
    return {name: np.concatenate(parts) for name, parts in columns.items()}
