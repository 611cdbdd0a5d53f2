"""The config file: its schema, how it is read, and the commented sample made from the schema."""

from inflowd.config.loading import load_config
from inflowd.config.schema import Config, Station

__all__ = ["Config", "Station", "load_config"]
