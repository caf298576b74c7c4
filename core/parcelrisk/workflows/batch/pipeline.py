"""Runs a batch: shared inputs once, then whichever runs are missing or out of date, then the index."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from uuid import uuid4

import cloudpickle

from parcelrisk.assess.exposure import Exposure, shared_exposure
from parcelrisk.errors import InputError
from parcelrisk.formats.files.checksums import Checksums
from parcelrisk.formats.results.folder import SUMMARY, clear_leftovers, replacing
from parcelrisk.inputs.hazard.reading import SCENARIO, kind_of
from parcelrisk.outputs.display import loss_scales
from parcelrisk.outputs.summary import input_checksums
from parcelrisk.parallel.threads import usable_cores
from parcelrisk.progress import Progress, counter, silent
from parcelrisk.settings.study import Study
from parcelrisk.settings.study_file import STUDY_FILE, load_study
from parcelrisk.version import __version__
from parcelrisk.workflows.batch.index import INDEX_FILES, write_index
from parcelrisk.workflows.batch.workers import Ending, Task, do_all


def run_batch(
    study: Study, runs: Mapping[str, Study], workers: int | None, progress: Progress = silent
) -> dict[str, Any]:
    """Gives the batch's summary, which has a row for each run."""
    folder, checksums, endings = Path(str(study.out)), Checksums(), dict[str, Ending]()
    with replacing(folder, INDEX_FILES, []) as staging:
        tasks = []
        advance = counter(progress, "Reading shared inputs", len(runs))
        breaks = None
        for names in _sharing(runs):
            try:
                exposure = shared_exposure(runs[names[0]], checksums)
            except InputError as error:
                if len(names) == len(runs):
                    raise
                endings |= dict.fromkeys(names, Ending(faults=str(error)))
                continue
            breaks = breaks or loss_scales(
                exposure.study, exposure.scan, exposure.groupings, kind_of(exposure.study) != SCENARIO
            )
            tasks += _tasks(
                {name: runs[name] for name in names},
                exposure,
                breaks,
                staging / f".stock-{uuid4().hex}",
                endings,
            )
            advance(len(names))
        advance = counter(progress, "Running scenarios", len(tasks))
        try:
            for name, ending in do_all(tasks, workers or usable_cores()):
                endings[name] = ending
                advance(1)
        finally:
            for name in runs:
                clear_leftovers(folder / name)
        for path in staging.glob(".stock-*"):
            path.unlink()
        return write_index(study, runs, endings, staging)


def _sharing(runs: Mapping[str, Study]) -> list[list[str]]:
    """The runs that differ only in their hazard."""
    groups = defaultdict(list)
    for name, study in runs.items():
        groups[study.model_dump_json(exclude={"hazard", "out"})].append(name)
    return list(groups.values())


def _tasks(
    runs: Mapping[str, Study],
    exposure: Exposure,
    breaks: dict[str, list[float]],
    path: Path,
    endings: dict[str, Ending],
) -> list[Task]:
    """Runs that are up to date go to `endings` instead."""
    tasks = []
    for name, study in runs.items():
        study = study.model_copy(update={"maps": study.maps.model_copy(update={"loss_breaks": breaks})})
        fingerprint = hashlib.sha256(
            f"{__version__}{study.model_dump_json(exclude={'out'})}".encode()
        ).hexdigest()
        if summary := _up_to_date(Path(str(study.out)), fingerprint, exposure.checksums):
            endings[name] = Ending(summary, was_kept=True)
        else:
            tasks.append(Task(name, study, path, fingerprint))
    if tasks:
        path.write_bytes(cloudpickle.dumps(exposure))
    return tasks


def _up_to_date(folder: Path, fingerprint: str, checksums: Checksums) -> dict[str, Any] | None:
    try:
        summary: dict[str, Any] = json.loads((folder / SUMMARY).read_bytes())
        is_whole = summary["batch_fingerprint"] == fingerprint and all(
            (folder / name).exists() for name in summary["files"]
        )
        # The resolved study also names files that were found unaided, such as uncertainty.xml.
        return (
            summary
            if is_whole and input_checksums(load_study(folder / STUDY_FILE), checksums) == summary["inputs"]
            else None
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
