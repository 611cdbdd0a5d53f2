"""The model that is trained on many rivers, and whose weights are shipped in this folder."""
