"""The second schema: what it adds to the first, one module for each topic."""
