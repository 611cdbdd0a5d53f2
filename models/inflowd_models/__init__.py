"""The science of inflowd: quality control, models, scores and hindcasts."""
