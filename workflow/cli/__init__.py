"""The command line. Heavy imports stay inside the commands, so that --help answers at once."""

from trendcycle.cli.app import main

__all__ = ["main"]
