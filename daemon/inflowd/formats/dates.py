"""Hands names on to the reader of monthly files."""

from inflowd.formats.cells.dates import fields

__all__ = ["fields"]
