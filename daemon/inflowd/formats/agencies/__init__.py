"""Formats whose conventions an agency or a program has fixed."""
