"""Getting a station's record: from its sources, and from files."""
