"""Everything kept on disk: the SQLite database and the model folders."""
