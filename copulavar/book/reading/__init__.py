"""Positions from a file or from a config's rows."""

from copulavar.book.reading.holdings import is_dated, read_positions

__all__ = ["is_dated", "read_positions"]
