"""A plain file is split and any other is parsed. Both ways must give the same cells."""

import csv

import numpy as np
import pytest

from wsn_localize.readers.formats.csv_table import is_plain, plain_columns

HEADER = ["id", "x"]
CELLS = ["A", "1.5", "é", "two words", "", "id", "x"]
ODD_CELLS = [" A", "A ", '"A"', "#A", "A\tB", "A\rB", "\x1f", "\n"]


@pytest.mark.parametrize("separator", [",", ";", "|", "\t"])
def test_whatever_counts_as_plain_is_split_as_the_csv_module_parses_it(separator):
    rng = np.random.default_rng(0)
    verdicts = set()
    for _ in range(1500):
        widths = rng.choice([2] * 10 + [1, 3], rng.integers(4))
        rows = [separator.join(rng.choice(CELLS * 8 + ODD_CELLS, width)) for width in widths]
        text = "\n".join(rows) + rng.choice(["", "\n", "\n\n"])
        verdicts.add(plain := is_plain(text, 0, separator, HEADER))
        if plain:
            parsed = csv.reader(text.splitlines(), delimiter=separator, strict=True)
            trimmed = [[cell.strip() for cell in row] for row in parsed]
            blocks = plain_columns(text, 0, separator, len(HEADER))
            split = [list(row) for columns in blocks for row in zip(*columns, strict=True)]
            assert split == [row for row in trimmed if any(row) and row != HEADER], text
    assert verdicts == {True, False}
