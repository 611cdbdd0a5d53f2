"""The first schema. Databases in use were made from these statements, so they do not change."""
