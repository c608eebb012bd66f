"""Tables of series, by dataset name or path."""

from trendcycle.data.loading import load_data

__all__ = ["load_data"]
