"""Readers for the files that people have: source → table of cells → layout → history."""

from nfrel.data.reading.reader import read, read_groups, read_table

__all__ = ["read", "read_groups", "read_table"]
