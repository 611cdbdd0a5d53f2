"""Plain functions of arrays, which know nothing of records or models."""
