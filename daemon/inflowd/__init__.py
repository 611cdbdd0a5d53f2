"""The inflowd service: sources, storage, the daily cycle and the command line."""
