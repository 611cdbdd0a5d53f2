"""Hands names on to the reader of monthly files."""

from inflowd.formats.containers.document import Document, open_document

__all__ = ["Document", "open_document"]
