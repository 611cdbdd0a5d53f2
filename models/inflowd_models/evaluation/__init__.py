"""Hindcasts, their scores, and contests between bundles."""
