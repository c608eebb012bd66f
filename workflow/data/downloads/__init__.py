"""Datasets that are fetched from their publishers and kept in the user's cache folder.

::

    download("us-latest")       # fetch today's files; returns their folder
    dataset_files("us-latest")  # the files as they are, fetching only those that are absent
    retrievals("us-latest")     # where each came from, and when

This package deals in files and leaves reading them to `load_data`. A file is checked before it enters the
cache and again whenever it is handed out. See docs/downloads.md.
"""

from trendcycle.data.downloads.cache import DownloadWarning, dataset_files, download, retrievals
from trendcycle.data.downloads.records import Retrieval
from trendcycle.data.downloads.registry import DATASETS

__all__ = ["DATASETS", "DownloadWarning", "Retrieval", "dataset_files", "download", "retrievals"]
