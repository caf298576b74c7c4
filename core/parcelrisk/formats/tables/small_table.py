"""A small table with fixed headers: a library, a class table or a table of consequences."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from parcelrisk.arrays import Bools, Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.paths import split_layer
from parcelrisk.formats.tables.cells import EVIDENCE_ROWS, Cells, DecimalMark
from parcelrisk.formats.tables.notes import NOTES, is_note, mentions_notes
from parcelrisk.formats.tables.table import read_table
from parcelrisk.wording import header_key, listing, name_key, near_matches, quote

FORMAT_VERSION = 1
_LARGEST_MB = 50
_IN_ANY_TABLE = {"format_version": "", "note": NOTES}


class SmallTable:
    """A table that is read whole, and whose columns are found by their headers.

    `fields` gives each field's other spellings. `columns` has the header of each field that the file has, and
    `others` are the columns that are neither a field nor one of the `notes`.
    """

    def __init__(
        self, path: Path, fields: Mapping[str, str], findings: Findings, likely: Collection[str] = ()
    ) -> None:
        spellings = {}
        for name, others in {**fields, **_IN_ANY_TABLE}.items():
            spellings[name] = [header_key(word) for word in [name, *others.split()]]
        known = [word for words in spellings.values() for word in words]
        named = split_layer(str(path))
        table = read_table(
            Path(named["file"]), [*known, *likely], findings, _LARGEST_MB, sheet=named.get("layer")
        )
        decimal = DecimalMark(table.cells.slice(0, EVIDENCE_ROWS), point_is_usual=table.delimiter == ",")
        self.name = path.name
        self.rows = table.rows
        self.cells = Cells(table.cells, table.rows, path.name, decimal)
        self.others: list[str] = table.cells.column_names
        self.columns: dict[str, str] = {}
        for name, words in spellings.items():
            found = [column for word in words for column in self.others if header_key(column) == word]
            if found:
                self.columns[name] = found[0]
                self.others.remove(found[0])
        # "remark_code" may be a column of the inventory, and so a condition of a rule.
        expected = set(map(header_key, likely))
        self.notes = [
            column
            for column in table.cells.column_names
            if is_note(column)
            or (column in self.others and mentions_notes(column) and header_key(column) not in expected)
        ]
        self.others = [column for column in self.others if column not in self.notes]
        self._check_units(table.units, findings)
        if not len(self.rows):
            raise InputError(f"{self.name} has a header but no rows.", code="file_empty")
        if (self.numbers("format_version") > FORMAT_VERSION).any():
            raise InputError(
                f"{self.name} was written for a later ParcelRisk. Upgrade to read it.", code="format_too_new"
            )

    def column(self, header: str) -> str | None:
        """The one of `others` that has this header, in whichever case and punctuation."""
        return next((column for column in self.others if header_key(column) == header_key(header)), None)

    def require(self, *fields: str) -> None:
        """Raises InputError unless each of the fields has a column."""
        if missing := [name for name in fields if name not in self.columns]:
            near = [match for name in missing for match in near_matches(name, self.others)]
            remedy = f"Rename {listing(map(quote, near), 'or')}?" if near else "Add what is missing."
            raise InputError(
                f"{self.name} has no column {listing(map(quote, missing), 'or')}. Its columns are "
                f"{listing(map(quote, self.cells.table.column_names))}. {remedy}",
                code="column_missing",
            )

    def texts(self, field: str) -> list[str]:
        """A field's cells, with "" for a blank. A field that the file lacks is all blank."""
        return self.column_texts(self.columns[field]) if field in self.columns else [""] * len(self.rows)

    def column_texts(self, column: str) -> list[str]:
        """As `texts`, for a column by its header in the file."""
        return list(self.cells.texts(column).fill_null("").to_pylist())

    def filled_texts(self, field: str) -> list[str]:
        """As `texts`, for a field that must be there and filled in on every row."""
        self.require(field)
        texts = self.texts(field)
        self.refuse(field, np.array(texts) == "", "is empty", "Fill it in on every row.")
        return texts

    def numbers(self, field: str) -> Floats:
        """A field's numbers, NaN where blank or where the file lacks the field."""
        if field not in self.columns:
            return np.full(len(self.rows), np.nan)
        return self.cells.numbers(self.columns[field])

    def refuse(self, field: str, wrong: Bools, problem: str, remedy: str) -> None:
        """Raises InputError if any row is `wrong`, unless the file lacks the field."""
        if field in self.columns:
            self.cells.refuse(self.columns[field], wrong, problem, remedy)

    def _check_units(self, units: Mapping[str, str], findings: Findings) -> None:
        """A row of units changes no number, which matters unless a column of units says the same."""
        repeated = set(map(name_key, self.texts("units")))
        if unused := [
            f"{quote(column)} is in {quote(text)}"
            for column, text in units.items()
            if name_key(text) not in repeated
        ]:
            findings.warn(
                f"{self.name}: the row under the header says that {listing(unused)}, but no number is "
                "converted. Check that those are the units that this table needs, and remove the row.",
                code="units_row_unused",
            )
