"""Columns that no file stores: sums and products of others, and parts of a text."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Bools, Floats
from parcelrisk.errors import InputError
from parcelrisk.formats.tables.cells import Cells, DecimalMark, to_text
from parcelrisk.inventory.columns import find_column
from parcelrisk.wording import name_key, quote


@dataclass(frozen=True)
class Formula:
    """A sum of `terms`, each a product of columns and numbers. It is blank where any of its cells is."""

    terms: tuple[tuple[str | float, ...], ...]

    def __str__(self) -> str:
        return " + ".join(
            " * ".join(factor if isinstance(factor, str) else f"{factor:.12g}" for factor in term)
            for term in self.terms
        )

    @property
    def columns(self) -> list[str]:
        """The stored columns that it reads."""
        return [factor for term in self.terms for factor in term if isinstance(factor, str)]

    @property
    def factor(self) -> float | None:
        """The number that it multiplies its columns by. None where its terms differ in that."""
        factors = {math.prod(own for own in term if isinstance(own, float)) for term in self.terms}
        return factors.pop() if len(factors) == 1 else None

    def of(self, cells: Cells, lenient: bool) -> pa.Array:
        """Its value on each row."""
        read = {column: cells.numbers(column, lenient) for column in self.columns}
        for column, values in () if lenient else read.items():
            cells.refuse(
                column, values < 0, "is negative", "Correct the cell or, if it is unknown, empty it."
            )
        total = np.zeros(len(cells))
        for term in self.terms:
            total += math.prod(read[factor] if isinstance(factor, str) else factor for factor in term)
        return pa.array(total, from_pandas=True)


@dataclass(frozen=True)
class Extract:
    """What the named groups of `pattern` find in a column, and then what `labels` call that, or a blank."""

    column: str
    pattern: str | None
    labels: Mapping[str, str]

    @property
    def columns(self) -> list[str]:
        """The stored column that it reads."""
        return [self.column]

    def of(self, cells: Cells, lenient: bool) -> pa.Array:
        """Its text on each row."""
        texts = cells.texts(self.column)
        if self.pattern:
            texts = pc.coalesce(*map(to_text, pc.extract_regex(texts, self.pattern).flatten()))
        if not self.labels:
            return texts
        encoded = texts.dictionary_encode()
        labels = [self.labels.get(name_key(name)) for name in encoded.dictionary.to_pylist()]
        return pa.array(labels, pa.string()).take(encoded.indices)


Derived = Formula | Extract


def parse_formula(text: str, columns: Sequence[str], purpose: str) -> Formula | None:
    """The formula in a text such as "a + b" or "cost * 1000". None if the text is meant as one column."""
    if name_key(text) in map(name_key, columns) or not re.search(r"[+*]", text):
        return None
    # Spaces around a sign set it apart from one in a column's name, such as "age 65+".
    plus, times = (r" \+ ", r" \* ") if re.search(r" [+*] ", text) else (r"\+", r"\*")
    formula = Formula(
        tuple(
            tuple(_factor(factor.strip(), columns, purpose) for factor in re.split(times, term))
            for term in re.split(plus, text)
        )
    )
    if not formula.columns or len(set(formula.terms)) < len(formula.terms):
        raise InputError(
            f"{quote(text)} is no sum of columns for {purpose}. Name each once, as in a + b.",
            code="setting_invalid",
        )
    return formula


def _factor(text: str, columns: Sequence[str], purpose: str) -> str | float:
    if text not in columns and re.fullmatch(r"\d{1,15}(\.\d+)?", text):
        return float(text)
    return find_column(text, columns, purpose)


@dataclass(frozen=True)
class DerivedCells(Cells):
    """Cells that also have the `derived` columns, each worked out when it is asked for."""

    derived: Mapping[str, Derived] = field(default_factory=dict)

    def texts(self, column: str) -> pa.Array:
        """A stored or derived column as trimmed text, null where blank."""
        return self._holding(column, lenient=True).texts(column)

    def numbers(self, column: str, lenient: bool = False) -> Floats:
        """A stored or derived column as numbers, NaN where blank."""
        return self._holding(column, lenient).numbers(column, lenient)

    def refuse(self, column: str, wrong: Bools, problem: str, remedy: str) -> None:
        """Raises InputError if any row is `wrong`."""
        if wrong.any():
            self._holding(column, lenient=True).refuse(column, wrong, problem, remedy)

    def _holding(self, column: str, lenient: bool) -> Cells:
        stored = Cells(self.table, self.rows, self.place, self.decimal)
        if column not in self.derived:
            return stored
        table = pa.table({column: self.derived[column].of(stored, lenient)})
        return Cells(table, self.rows, self.place, DecimalMark(table))
