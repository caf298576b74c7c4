"""The Python API."""

import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas
import pandas as pd
import pyarrow as pa
from pyproj import CRS

from parcelrisk.formats.results.tables import GEOMETRY, ResultTable
from parcelrisk.formats.vectors.data_frames import save_frame
from parcelrisk.outputs.library_folder import LibraryResult
from parcelrisk.parallel.connection import on_cluster
from parcelrisk.progress import silent
from parcelrisk.settings.study import Study
from parcelrisk.settings.study_file import load_study
from parcelrisk.workflows.compare.pipeline import compare_runs
from parcelrisk.workflows.run.pipeline import check_study, run_study

StudySource = str | os.PathLike[str] | Mapping[str, Any] | None


@dataclass(frozen=True, repr=False)
class Results:
    """The results of a call.

    `tables` has every result table by name. `summary` is summary.json. `folder` is None without `out`.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    folder: Path | None

    @property
    def buildings(self) -> geopandas.GeoDataFrame:
        """A row for each building."""
        return self.tables["buildings"]

    @property
    def parcels(self) -> geopandas.GeoDataFrame | None:
        """Totals by parcel, or None for a study without parcels."""
        return self.tables.get("parcels")

    @property
    def zones(self) -> geopandas.GeoDataFrame | None:
        """Totals by the first zone layer."""
        return self.tables.get("zones")

    def __repr__(self) -> str:
        shown = ", ".join(
            f"{key}={self.summary[key]!r}"
            for key in ("buildings", "assessed", "loss", "aal", "analyses")
            if key in self.summary
        )
        return f"Results({shown}, warnings={len(self.summary['warnings'])}, tables={list(self.tables)})"


def run(
    study: StudySource = None,
    *,
    progress: Callable[[str, int, int], None] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Results:
    """Assess damage and loss. Raises InputError for faults in the input.

    `study` is a study file's path, or a dict with its keys. Keyword `settings` have the same keys, and
    override it. Buildings, parcels and zones may be GeoDataFrames. Files are written only if `out` is set.
    `progress(stage, done, total)` is called as work goes on. `workers` starts a local Dask cluster, and
    `scheduler` is the address of a running one.
    """
    tables: dict[str, pd.DataFrame] = {}

    def keep(table: ResultTable) -> None:
        tables[table.name] = _frame(table)

    with (
        _loaded(study, settings, is_shared=bool(scheduler)) as (loaded, saved),
        on_cluster(workers, scheduler),
    ):
        summary = run_study(loaded, progress or silent, keep, saved)
    given = settings.get("buildings", study.get("buildings") if isinstance(study, Mapping) else None)
    if isinstance(given := given.get("file") if isinstance(given, Mapping) else given, pd.DataFrame):
        # So that a column of results, assigned to the given frame, lands on the right rows.
        tables["buildings"].index = given.index.set_names([None] * given.index.nlevels)
    return Results(dict(summary), tables, Path(loaded.out) if loaded.out else None)


def check(
    study: StudySource = None, *, progress: Callable[[str, int, int], None] | None = None, **settings: Any
) -> dict[str, Any]:
    """Find a study's faults. As `run`, but nothing is written or kept.

    Returns the summary, with a table of `classes`.
    """
    with _loaded(study, settings) as (loaded, _):
        return dict(check_study(loaded, progress or silent))


def compare(
    first: str | os.PathLike[str],
    second: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
) -> Results:
    """The second folder of results less the first. Files are written only if `out` is set."""
    folder = None if out is None else Path(out).absolute()
    summary, tables = compare_runs(Path(first), Path(second), folder, report)
    return Results(dict(summary), {table.name: _frame(table) for table in tables}, folder)


def derive_curves(
    model: str | os.PathLike[str] | Mapping[str, Any],
    *,
    progress: Callable[[str, int, int], None] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Results:
    """Derive fragility curves by structural analysis.

    `model` is a model file's path, or a dict with its keys. Keyword `settings` override it.

    The tables are "library", which `run` takes as its library, and "response".
    """
    from parcelrisk.settings.model_file import load_model
    from parcelrisk.workflows.derive.pipeline import derive_library

    source = model if isinstance(model, Mapping) else Path(model)
    loaded = load_model(source, settings)
    with on_cluster(workers, scheduler):
        result = derive_library(loaded, progress or silent, source if isinstance(source, Path) else None)
    return _results_of(result, loaded.out)


def calibrate(
    study: StudySource = None, *, progress: Callable[[str, int, int], None] | None = None, **settings: Any
) -> Results:
    """Score, fit or update a library by a damage survey, which is the study's buildings.

    `settings` are those of `run`, and mode, states, counts, loss_ratios, prior_beta_u, hold_out,
    row_weights and uninspected. The tables are "library", "matrix" and "buildings".
    """
    from parcelrisk.settings.calibration import CalibrationSettings
    from parcelrisk.settings.model_file import validated
    from parcelrisk.workflows.calibrate.pipeline import calibrate_library

    calibration = validated(
        CalibrationSettings,
        {key: settings.pop(key) for key in CalibrationSettings.model_fields if key in settings},
        "Settings",
    )
    with _loaded(study, settings) as (loaded, _):
        return _results_of(calibrate_library(loaded, calibration, progress or silent), loaded.out)


def _results_of(result: LibraryResult, out: str | None) -> Results:
    tables = {
        name.removesuffix(".csv"): pd.read_csv(
            io.StringIO(text), dtype={"class": str, "state": str}, keep_default_na=False, na_values=[""]
        )
        for name, text in result.texts.items()
        if name.endswith(".csv")
    }
    return Results(
        result.summary,
        tables | {table.name: _frame(table) for table in result.tables},
        Path(out) if out else None,
    )


@contextmanager
def _loaded(
    study: StudySource, settings: Mapping[str, Any], is_shared: bool = False
) -> Iterator[tuple[Study, list[Path]]]:
    """Frames go through files, so that they take the same path as any input and the study can be repeated.

    With `is_shared` they are in the working folder, which other computers may see.
    """
    saved: dict[int, Path] = {}
    with ExitStack() as opened:

        @cache
        def folder() -> Path:
            return Path(
                opened.enter_context(
                    TemporaryDirectory(prefix=".parcelrisk-", dir=Path.cwd() if is_shared else None)
                )
            )

        def plain(value: Any, name: str) -> Any:
            if isinstance(value, pd.DataFrame):
                if id(value) not in saved:
                    is_layer = name.startswith(("buildings", "parcels", "zones"))
                    saved[id(value)] = save_frame(
                        value, folder() / f"input_{name}.{'parquet' if is_layer else 'csv'}"
                    )
                return str(saved[id(value)])
            if isinstance(value, Mapping):
                return {
                    key: plain(item, name if key == "file" else f"{name}_{key}")
                    for key, item in value.items()
                }
            if isinstance(value, list | tuple):
                return [plain(item, f"{name}_{position}") for position, item in enumerate(value, 1)]
            if isinstance(value, CRS):
                return value.to_string()
            return os.fspath(value) if isinstance(value, os.PathLike) else value

        layers = [study, settings] if isinstance(study, Mapping) else [settings]
        overrides = [
            {key: plain(value, f"{key}{'_' * position}") for key, value in layer.items()}
            for position, layer in enumerate(layers)
        ]
        if study is not None and not isinstance(study, Mapping | str | os.PathLike):
            raise TypeError("study is a path or a dict. Pass a frame as run(buildings=frame, ...).")
        yield (
            load_study(None if study is None or isinstance(study, Mapping) else Path(study), *overrides),
            list(saved.values()),
        )


def _frame(table: ResultTable) -> pd.DataFrame:
    frame = pa.concat_tables(table.parts).to_pandas()
    if not table.kind:
        return frame
    return geopandas.GeoDataFrame(
        frame, geometry=geopandas.GeoSeries.from_wkb(frame.pop(GEOMETRY), crs=table.crs)
    )
