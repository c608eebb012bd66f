"""Messages that tell the user how to get the files that this package could not."""

from pathlib import Path

from trendcycle.data.downloads import settings
from trendcycle.data.downloads.sources import Source


def fetch_by_hand(name: str, folder: Path, failures: dict[Source, str], has_copy: bool) -> str:
    by_reason: dict[str, list[str]] = {}
    for source, reason in failures.items():
        by_reason.setdefault(reason, []).append(source.name)
    mirror = settings.public_mirror()
    lines = [f"Could not download {name!r}{f' from {mirror} (TRENDCYCLE_MIRROR)' if mirror else ''}."]
    lines += [f"  {', '.join(files)}: {reason}." for reason, files in by_reason.items()]
    if has_copy:
        lines.append(f"The earlier copy is unchanged, and --data {name} still reads it.")
    lines.append(f"Try again later, or fetch these by hand and save them under these names in {folder}")
    width = max(len(source.name) for source in failures)
    lines += [f"  {source.name:{width}}  {source.url}" for source in failures]
    return "\n".join(lines)


def replace_faulty(name: str, folder: Path, faulty: dict[Source, str]) -> str:
    lines = [
        f"Cannot use {folder / source.name}: {fault}. The right file is at {source.url}"
        for source, fault in faulty.items()
    ]
    lines.append(
        f"Save a fresh copy as it comes, without editing it, or run: trendcycle data download {name}"
    )
    return "\n".join(lines)
