"""What the environment says about downloads. It is read at each use, so a notebook can change it."""

import math
import os
from pathlib import Path
from urllib.parse import urlsplit

from trendcycle.models.errors import DataError


def _setting(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def cache_home() -> Path:
    """The folder that holds one folder per dataset."""
    if chosen := _setting("TRENDCYCLE_CACHE"):
        return Path(chosen).expanduser().absolute()
    import pooch  # slow to import, and not needed for --help

    return Path(pooch.os_cache("trendcycle"))


def mirror() -> str | None:
    """The base URL that stands in for every publisher's host, if there is one."""
    base = _setting("TRENDCYCLE_MIRROR").rstrip("/")
    if not base:
        return None
    try:
        parts = urlsplit(base)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or "?" in base or "#" in base:
        # The value is not repeated, since it may hold a password.
        raise DataError(
            "TRENDCYCLE_MIRROR must be a base URL with no query, such as https://mirror.example.org/data. "
            "Correct it, or unset it to download from the publishers."
        )
    return base


def public_mirror() -> str | None:
    """The mirror without its user name and password, for messages and records."""
    if not (base := mirror()):
        return None
    parts = urlsplit(base)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def address(url: str) -> str:
    """Where to ask for `url`: on a mirror, the publisher's host becomes the first folder of the path."""
    base = mirror()
    return f"{base}/{url.partition('://')[2]}" if base else url


def timeout() -> float:
    """Seconds for which a server may stay silent."""
    text = _setting("TRENDCYCLE_TIMEOUT") or "20"
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 3600:
        raise DataError(
            f"TRENDCYCLE_TIMEOUT must be a number of seconds above 0 and up to 3600, not {text!r}."
        )
    return seconds


def retries() -> int:
    """How often to try again after a first failure."""
    text = _setting("TRENDCYCLE_RETRIES") or "3"
    if not text.isdecimal():
        raise DataError(f"TRENDCYCLE_RETRIES must be a whole number, 0 or more, not {text!r}.")
    return int(text)
