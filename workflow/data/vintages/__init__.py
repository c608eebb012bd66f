"""What was known on any given day::

    vintages = Vintages.read(["alfred/", "us_monthly.csv", "us_quarterly.csv"])
    vintages.as_of("2008-10-31", frequency="M", start="1985-01")

See docs/real-time.md.
"""

from trendcycle.data.vintages.archive import Vintages

__all__ = ["Vintages"]
