"""The page and the table that compare a batch's runs."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, cast

import pyarrow as pa

from parcelrisk.formats.results.folder import SUMMARY
from parcelrisk.formats.results.tables import FORMAT_VERSION, ResultTable, write_table
from parcelrisk.formats.results.workbook import write_workbook
from parcelrisk.report.pages import render
from parcelrisk.report.themes import damaged_buildings
from parcelrisk.schema.batch import BatchSummary, RunRow
from parcelrisk.schema.findings import FoldedFinding
from parcelrisk.schema.tables import REPORT, WEB_MAP
from parcelrisk.settings.stages import OutputSettings
from parcelrisk.settings.study import Study
from parcelrisk.version import __version__
from parcelrisk.vulnerability.scales import heavy_from
from parcelrisk.workflows.batch.workers import RunOutcome

_HEADLINES: Final = ("buildings", "assessed", "value", "loss", "loss_ratio")
_WITH_RANGES = ("loss", "aal", "damaged", "heavily_damaged")
INDEX_FILES = ["index.html", "runs.csv", "runs.xlsx", SUMMARY]


def write_index(
    output: OutputSettings, runs: Mapping[str, Study], outcomes: Mapping[str, RunOutcome], staging: Path
) -> BatchSummary:
    """Writes index.html, the table of runs and the summary, which it also returns."""
    rows = [_row(name, runs[name], outcomes[name]) for name in runs]
    columns = [*dict.fromkeys(key for row in rows for key in row if key != "faults"), "faults"]
    table = pa.table({column: [row.get(column) for row in rows] for column in columns})
    write_table(ResultTable("runs", [table]), staging, "csv")
    write_workbook(staging / "runs.xlsx", [("runs", [table])])
    shown = [
        row | _files(outcomes[row["run"]]) for row in sorted(rows, key=lambda row: -(row.get("loss") or 0))
    ]
    page = render(
        "index.html",
        title=output.title or "Earthquake scenarios",
        currency=output.currency,
        runs=shown,
        largest_loss=shown[0].get("loss") or 1,
    )
    (staging / "index.html").write_text(page, encoding="utf-8")
    listed = [cast(RunRow, row | {"findings": _faults(outcomes[row["run"]])}) for row in rows]
    summary: BatchSummary = {
        "format_version": FORMAT_VERSION,
        "runs": listed,
        "done": sum(bool(outcome.summary) and not outcome.was_kept for outcome in outcomes.values()),
        "kept": sum(outcome.was_kept for outcome in outcomes.values()),
        "failed": sum(outcome.error is not None for outcome in outcomes.values()),
        "bugs": sum(outcome.is_bug for outcome in outcomes.values()),
        "versions": {"parcelrisk": __version__},
        "files": INDEX_FILES,
    }
    (staging / SUMMARY).write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    return summary


def _row(name: str, study: Study, outcome: RunOutcome) -> dict[str, Any]:
    row: dict[str, Any] = {
        "run": name,
        "status": "failed" if outcome.error else "ok",
        "hazard": ", ".join(dict.fromkeys(Path(str(entry.file)).name for entry in study.hazard)),
        "library": ", ".join(Path(library).name for library in study.library),
        "inventory": ", ".join(Path(file).name for file in study.buildings.paths),
    }
    if summary := outcome.summary:
        damaged = damaged_buildings(summary["states"]) or {}
        row |= {key: summary[key] for key in _HEADLINES}
        for name, ends in summary.get("range", {}).items():
            if name in _WITH_RANGES:
                row |= {f"{name}_range_low": ends[0], f"{name}_range_high": ends[1]}
        if "annual" in summary:
            row |= {"years": summary["annual"]["years"], "aal": summary["aal"]}
        row |= {"not_assessed": summary["not_assessed"]["buildings"], "warnings": len(summary["warnings"])}
        row |= {"damaged": damaged.get("any"), "heavily_damaged": damaged.get("heavy")}
        states = list(summary["states"])
        row["heavy_from"] = states[heavy_from(states)] if states else None
        row |= {f"n_{state}": count for state, count in summary["states"].items()}
        row |= {
            f"total_{key}" if key in row else key: total for key, total in summary["consequences"].items()
        }
    return row | {"faults": str(outcome.error) if outcome.error else None}


def _faults(outcome: RunOutcome) -> list[FoldedFinding]:
    return outcome.error.findings if outcome.error else []


def _files(outcome: RunOutcome) -> dict[str, Any]:
    files = outcome.summary["files"] if outcome.summary else []
    sheet = next((name for name in files if name.endswith(".pdf")), "")
    links = {
        title: name for title, name in (("Report", REPORT), ("Map", WEB_MAP), ("PDF", sheet)) if name in files
    }
    return {"links": links, "picture": next((name for name in files if name.endswith((".png", ".svg"))), "")}
