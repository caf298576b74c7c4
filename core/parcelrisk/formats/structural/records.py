"""Reads accelerograms: PEER's AT2, ESM's ASCII, and plain columns."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.completeness.endings import require_last_number
from parcelrisk.formats.files.text import read_utf8
from parcelrisk.measures.measure import PGA
from parcelrisk.measures.units import impossible_intensity, parse_units
from parcelrisk.structures.motions.record import Record
from parcelrisk.wording import quote

_LARGEST_MB = 50
_MOST_SAMPLES = 1_000_000
_FEWEST_SAMPLES = 10
_STEPS_S = (1e-4, 0.1)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_PEER = re.compile(rf"(?i)NPTS\s*=\s*(\d+)\W*?DT\s*=\s*({_NUMBER})|^\s*(\d+)[\s,]+({_NUMBER})[\s,]+NPTS\W+DT")
_UNITS = re.compile(
    r"(?i)(?:[(\[_]|units(?: of| are)?\W*)\s*(%?g|gal|(?:c?m|in|ft)/s(?:ec)?(?:\^?2|²|/s(?:ec)?))(?![a-z/])"
)
_NOT_ACCELERATION = re.compile(r"(?i)velocit|displacem|spectr")


def read_record(
    path: Path, findings: Findings, units: str | None = None, step_s: float | None = None
) -> Record:
    """Reads one accelerogram, in g. `units` and `step_s` are for a file that does not say."""
    data = read_utf8(path, findings, _LARGEST_MB)
    require_last_number(path.name, data)
    text = unicodedata.normalize("NFKC", data.decode())
    lines = text.replace("−", "-").split("\n")
    with located(path.name):
        peer = next((row for row, line in enumerate(lines[:12]) if _PEER.search(line[:300])), None)
        if peer is not None:
            values, file_step, file_units = _peer(lines, peer)
        elif any(line.startswith("SAMPLING_INTERVAL_S") for line in lines[:100]):
            values, file_step, file_units = _esm(lines)
        else:
            values, file_step, file_units = _plain(lines)
        return _checked(path.name, values * _factor(file_units, units), _step(file_step, step_s))


def _peer(lines: Sequence[str], row: int) -> tuple[Floats, float | None, str | None]:
    count, step = (part for part in next(_PEER.finditer(lines[row])).groups() if part)
    kind = next((line for line in reversed(lines[:row]) if line.strip()), "")
    if _NOT_ACCELERATION.search(kind):
        raise InputError(
            f"it holds no accelerations: {quote(kind.strip())}. Take the AT2 file of the same record.",
            code="record_invalid",
        )
    return _counted(_numbers(lines, row + 1), int(count)), float(step), _units_in(kind)


def _esm(lines: Sequence[str]) -> tuple[Floats, float | None, str | None]:
    start = next((row for row, line in enumerate(lines) if line.strip() and ":" not in line), len(lines))
    header = {key.strip(): text.strip() for key, _, text in (line.partition(":") for line in lines[:start])}
    kind = header.get("DATA_TYPE", "ACCELERATION")
    if kind.upper() != "ACCELERATION":
        raise InputError(
            f"its DATA_TYPE is {quote(kind)}. Take the ACC file of the same record.", code="record_invalid"
        )
    step, count = header.get("SAMPLING_INTERVAL_S", ""), header.get("NDATA", "")
    if not (re.fullmatch(_NUMBER, step) and count.isdecimal()):
        raise InputError(
            "its header lacks SAMPLING_INTERVAL_S or NDATA, or is cut off. Download it again.",
            code="file_damaged",
        )
    return _counted(_numbers(lines, start), int(count)), float(step), header.get("UNITS")


def _plain(lines: Sequence[str]) -> tuple[Floats, float | None, str | None]:
    """One column of accelerations, two with the time first, or any whose header names them."""
    lines = _named_columns(lines)
    start = next((row for row, line in enumerate(lines) if _is_numeric(line)), len(lines))
    if start == len(lines):
        raise InputError(
            "it has no line of numbers, so it is cut off or is no accelerogram. Download it again.",
            code="record_invalid",
        )
    header = " ".join(lines[:start])[:5000]
    body = "\n".join(lines[start:]).replace('"', "").replace("|", " ")
    if _NOT_ACCELERATION.search(header) and "acc" not in header.lower():
        raise InputError(
            "its header speaks of no acceleration. Give a column of accelerations.", code="record_invalid"
        )
    if "." not in body and re.search(r"\d,\d", body):
        body = body.replace(",", ".")
    # Blank lines stand for the header, so that a fault names the right line.
    rows = [""] * start + body.split("\n")
    values = _numbers(rows, start)
    filled = sum(bool(row.strip(" ,;\t")) for row in rows)
    if len(values) == filled:
        if len(values) > 2 and (np.diff(values) > 0).all():
            raise InputError(
                "its one column only rises, as time does. Give the accelerations too.", code="record_invalid"
            )
        return values, None, _units_in(header)
    if len(values) != 2 * filled:
        raise InputError(
            "it needs one column of accelerations, or a column of times and then one of accelerations, with "
            "no gaps.",
            code="record_invalid",
        )
    times, values = values.reshape(-1, 2).T
    step = float(times[-1] - times[0]) / max(len(times) - 1, 1)
    uneven = np.abs(np.diff(times) - step) > 0.25 * step
    if step <= 0 or uneven.any():
        where = f", as after {times[uneven.argmax()]:g} s" if step > 0 else ""
        raise InputError(
            f"its first column is no time in even steps{where}. Resample the record.", code="record_invalid"
        )
    return values, float(f"{step:.9g}"), _units_in(header)


def _is_numeric(line: str) -> bool:
    return bool(re.fullmatch(r'[-+\d.,;eEdD"\s|]*', line) and re.search(r"\d", line))


def _units_in(header: str) -> str | None:
    found = _UNITS.search(header)
    return found[1] if found else None


def _named_columns(lines: Sequence[str]) -> Sequence[str]:
    """Under a header such as time,vel,acc: its time and acceleration alone, with the lines in place."""
    for row, line in enumerate(lines[:100]):
        mark = next((delimiter for delimiter in ";\t," if delimiter in line), " ")
        names = [cell.strip(' "#').lower() for cell in line.split(mark)]
        times = [at for at, name in enumerate(names) if re.match(r"t(ime)?(?![a-z])", name)]
        accelerations = [at for at, name in enumerate(names) if re.match(r"(acc|a(?![a-z]))", name)]
        if mark == " " or len(times) != 1 or not accelerations:
            continue
        if len(accelerations) > 1:
            raise InputError(
                "it has several columns of acceleration. Save each component as its own file.",
                code="record_invalid",
            )
        rows = (text.split(mark) for text in lines[row:])
        kept = ["\t".join(cells[at] for at in times + accelerations if at < len(cells)) for cells in rows]
        # A broken first row would otherwise pass for a part of the header.
        if len(kept) > 1 and re.search(rf"(^|\t){_NUMBER}(\t|$)", kept[1]):
            _numbers([*[""] * (row + 1), kept[1].replace('"', "")], row + 1)
        return [*lines[:row], *kept]
    return lines


def _numbers(lines: Sequence[str], start: int) -> Floats:
    """Fixed-width numbers may touch, as in 1.2E-03-4.5E-03."""
    words: list[str] = []
    for row, line in enumerate(lines[start:], start + 1):
        found = re.sub(r"(?<=[\d.])-|[,;]", lambda mark: " -" if mark[0] == "-" else " ", line).split()
        if wrong := next((word for word in found if not re.fullmatch(_NUMBER, word)), None):
            if row == len(lines) and line.endswith(wrong) and re.fullmatch(_NUMBER, f"{wrong}0"):
                raise InputError("it is cut off within a number. Download it again.", code="file_damaged")
            raise InputError(
                f"line {row} has {quote(wrong)}, which is no number. Correct or remove it.",
                code="record_invalid",
            )
        words += found
        if len(words) > 2 * _MOST_SAMPLES:
            raise InputError(
                f"it has more than {_MOST_SAMPLES:,} samples. Cut it to the strong motion.",
                code="limit_exceeded",
            )
    return np.array([float(word.lower().replace("d", "e")) for word in words])


def _counted(values: Floats, count: int) -> Floats:
    """The last line may be filled up with zeros."""
    if len(values) < count or values[count:].any():
        cause = "it is cut off: " if len(values) < count else ""
        raise InputError(
            f"{cause}its header says {count:,} values, but it has {len(values):,}. Download it again.",
            code="file_damaged",
        )
    return values[:count]


def _factor(in_file: str | None, stated: str | None) -> float:
    if not (in_file or stated):
        raise InputError(
            "it does not say its units. State them: units (--units) g, m/s2 or cm/s2.", code="units_missing"
        )
    factors = {
        parse_units(text.lower().replace("/sec/sec", "/s2"), PGA) for text in (in_file, stated) if text
    }
    if len(factors) > 1:
        raise InputError(
            f"it says that it is in {in_file}, but {stated} is stated. Leave that out.", code="units_conflict"
        )
    return factors.pop().factor


def _step(in_file: float | None, stated: float | None) -> float:
    step = in_file if in_file is not None else stated
    if step is None:
        raise InputError(
            "it has no column of times. State the step in seconds: time_step (--time-step).",
            code="record_invalid",
        )
    if stated and abs(stated / max(step, 1e-12) - 1) > 1e-3:
        raise InputError(
            f"its step is {step:g} s, but {stated:g} s is stated. Leave that out.", code="record_invalid"
        )
    if not _STEPS_S[0] <= step <= _STEPS_S[1]:
        raise InputError(
            f"its step of {step:g} s is not between {_STEPS_S[0]:g} and {_STEPS_S[1]:g} s. Give times in "
            "seconds.",
            code="record_invalid",
        )
    return step


def _checked(name: str, accelerations_g: Floats, step_s: float) -> Record:
    if not _FEWEST_SAMPLES <= len(accelerations_g) <= _MOST_SAMPLES or not accelerations_g.any():
        raise InputError(
            f"a record needs {_FEWEST_SAMPLES} to {_MOST_SAMPLES:,} samples, and not all of them zero.",
            code="record_invalid",
        )
    record = Record(name, step_s, np.ascontiguousarray(accelerations_g))
    if not record.pga_g <= impossible_intensity(PGA):
        raise InputError(
            f"its peak would be {record.pga_g:.3g} g, which is implausible. Check its units.",
            code="value_implausible",
        )
    return record
