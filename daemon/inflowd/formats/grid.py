"""Hands names on to the reader of monthly files."""

from inflowd.formats.containers.grid import Grid, find_delimiter, split_text

__all__ = ["Grid", "find_delimiter", "split_text"]
