"""Water over time: the whole distribution of flow, scenarios, and periods."""
