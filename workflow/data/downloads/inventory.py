"""What a dataset's folder holds, whoever put it there."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from trendcycle.data.downloads.records import Retrieval, read_record
from trendcycle.data.downloads.sources import Source, WrongContentError, check_size, sha256


class Inventory(NamedTuple):
    """The files that pass their checks, and what is wrong with each that does not. The rest are absent."""

    good: dict[Source, Retrieval]
    faulty: dict[Source, str]


def take_inventory(folder: Path, sources: Iterable[Source]) -> Inventory:
    record = read_record(folder)
    inventory = Inventory({}, {})
    for source in sources:
        try:
            inventory.good[source] = _examine(folder / source.name, source, record.get(source.name))
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            inventory.faulty[source] = f"it cannot be read ({error.strerror})"
        except WrongContentError as fault:
            inventory.faulty[source] = str(fault)
    return inventory


def _examine(path: Path, source: Source, recorded: Retrieval | None) -> Retrieval:
    status = path.stat()
    check_size(status.st_size)
    content = path.read_bytes()
    source.check(content)
    found = sha256(content)
    modified = datetime.fromtimestamp(int(status.st_mtime), UTC)
    if recorded and recorded.sha256 == found and not recorded.by_hand:
        return recorded
    return Retrieval(source.url, found, modified, by_hand=True)


def correct_letter_case(folder: Path, sources: Iterable[Source]) -> None:
    """Give the expected name to a file that a browser saved as, say, Median_CPI_Level.xlsx."""
    present = {path.name.lower(): path for path in folder.glob("*")}
    for source in sources:
        if source.name.lower() in present and not (folder / source.name).exists():
            present[source.name.lower()].rename(folder / source.name)
