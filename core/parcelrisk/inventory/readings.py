"""A chunk's attributes with each vague cell read as one number, in every way that could change a class."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints, Labels
from parcelrisk.inventory.attributes import Attributes
from parcelrisk.inventory.rules import Rule
from parcelrisk.inventory.vague import readings_of, spans_in
from parcelrisk.wording import name_key

_FIRST_YEAR, _LAST_YEAR = 1500, 2100


class _Columns:
    """Attributes whose columns are read only once."""

    def __init__(self, attributes: Attributes) -> None:
        self.size = len(attributes)
        self.labels = cache(attributes.labels)
        self.numbers = cache(lambda column: attributes.numbers(column, lenient=True))


@dataclass(frozen=True)
class Reading:
    """Some `rows` of a chunk, or all, with the numbers that are `read` into its vague columns.

    `named` marks, by column, the cells whose very text a rule names. To rules those stay text.
    """

    columns: _Columns
    rows: Ints | None = None
    read: Mapping[str, Floats] = field(default_factory=dict)
    named: Mapping[str, Bools] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.columns.size if self.rows is None else len(self.rows)

    def labels(self, column: str) -> Labels:
        """A column as it was typed."""
        labels = self.columns.labels(column)
        return Labels(labels.codes[self._rows], labels.names)

    def numbers(self, column: str, lenient: bool = True) -> Floats:
        """A column as numbers, NaN for a blank or for text that was not read."""
        return self.read[column] if column in self.read else self.columns.numbers(column)[self._rows]

    def for_rules(self) -> "Reading":
        """The same, as the user's rules see it."""
        hidden = {
            column: np.where(named[self._rows], np.nan, self.numbers(column))
            for column, named in self.named.items()
        }
        return replace(self, read={**self.read, **hidden})

    @property
    def _rows(self) -> Ints | slice:
        return slice(None) if self.rows is None else self.rows


class VagueCells:
    """The vague cells of a chunk, in the columns that have `tops`: the last numbers of their bands.

    `plain` reads only text with one reading, such as a date. `rows` have a cell with more, and `keys` tell
    which texts those are.
    """

    def __init__(
        self,
        attributes: Attributes,
        tops: Mapping[str, Sequence[float]],
        year_column: str | None,
        rules: Sequence[Rule],
    ) -> None:
        columns, is_vague = _Columns(attributes), np.zeros(len(attributes), bool)
        read, named = {}, {}
        # By column: each row's text or 0, and for each text its readings and their shares.
        self._tables: dict[str, tuple[Ints, Floats, Floats]] = {}
        for column, own_tops in tops.items():
            numbers = columns.numbers(column)
            is_year = column == year_column or all(_FIRST_YEAR <= top <= _LAST_YEAR for top in own_tops)
            # As years, -1945 is "up to 1945", and 19800615 a date.
            is_text = np.isnan(numbers) | (is_year & ((numbers <= -_FIRST_YEAR) | (numbers > 1e7)))
            if not is_text.any():
                continue
            labels = columns.labels(column)
            spans = {
                code: found
                for code in np.unique(labels.codes[is_text])
                if (found := spans_in(labels.names[code], is_year))
            }
            if not spans:
                continue
            position = np.zeros(len(labels.names), np.int64)
            position[list(spans)] = np.arange(len(spans)) + 1
            texts = position[labels.codes]
            readings = [((np.nan, 1.0),), *(readings_of(own, own_tops, is_year) for own in spans.values())]
            most = max(map(len, readings))
            # A text with fewer readings repeats its first, with no share.
            table = np.array([[*own, *[(own[0][0], 0.0)] * (most - len(own))] for own in readings])
            is_one = np.array([True, *(len({*sum(own, ())}) == 1 for own in spans.values())])[texts]
            read[column] = np.where(is_one & (texts > 0), table[texts, 0, 0], numbers)
            is_vague |= ~is_one
            self._tables[column] = texts, table[..., 0], table[..., 1]
            asked = {
                text for rule in rules if column in rule.conditions for text in rule.conditions[column].texts
            }
            is_named = [False, *(name_key(labels.names[code]) in asked for code in spans)]
            named[column] = np.array(is_named)[texts]
        self.plain = Reading(columns, None, read, named)
        self.rows = np.flatnonzero(is_vague)
        self.keys = [texts[self.rows] for texts, _, _ in self._tables.values()]

    def readings(self) -> Iterator[tuple[Reading, Floats]]:
        """The vague rows in each combination of readings, with each row's share in it."""
        for choice in product(*(range(shares.shape[1]) for _, _, shares in self._tables.values())):
            read, together = {}, np.ones(len(self.rows))
            for column, texts, which in zip(self._tables, self.keys, choice, strict=True):
                _, numbers, shares = self._tables[column]
                read[column] = np.where(texts, numbers[texts, which], self.plain.numbers(column)[self.rows])
                together = together * shares[texts, which]
            if together.any():
                yield replace(self.plain, rows=self.rows, read=read), together
