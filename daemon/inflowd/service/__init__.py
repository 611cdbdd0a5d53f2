"""The process, and the daily cycle that it runs."""
