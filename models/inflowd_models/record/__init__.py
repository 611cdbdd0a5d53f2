"""A station's series, their quality flags, and what was known on each day."""
