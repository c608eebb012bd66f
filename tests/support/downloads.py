"""The papers' raw files, put in the cache as a user without a network would."""

import shutil

from trendcycle.data.downloads.registry import REGISTRY

_FOLDERS = {"paper": "quarterly", "sticky": "sticky-information", "sectoral": "sectoral-factor"}


def place_dataset(name, cache, reference_data):
    (cache / name).mkdir(parents=True, exist_ok=True)
    for file in REGISTRY[name].sources:
        shutil.copyfile(
            reference_data / _FOLDERS[name.split("-")[0]] / "raw" / file.name, cache / name / file.name
        )
