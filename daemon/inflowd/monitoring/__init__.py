"""How the stations are doing, for people and for Prometheus."""
