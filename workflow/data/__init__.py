"""Tables of dated series, from the files that economists have.

::

    load_data("us", start="1984Q1")
    load_data(["GDPC1.csv", "prices.xlsx"], columns={"cpi": "yoy(HICP)"})

What could be read in two ways is refused, with the row and column. Reading has three stages:

1. Bytes to a grid of cells: `files`, `delimited`, `workbooks`.
2. A grid to dated columns: `dated`, which draws on `date_columns`, `layout`, `periods` and `numerals`.
3. The columns of all `sources` to one table: `naming`, `transforms`, `loading`.

See docs/data.md for what is accepted.
"""

from trendcycle.data.checks import DataWarning
from trendcycle.data.loading import load_data

__all__ = ["DataWarning", "load_data"]
