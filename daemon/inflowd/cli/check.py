"""`inflowd check`."""

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath, StationId, stations_of
from inflowd.clock import system_clock
from inflowd.config import load_config
from inflowd.errors import InflowdError
from inflowd.service.checks import check_all


def check(station: StationId = None, config_path: ConfigPath = DEFAULT_CONFIG) -> None:
    """Try the config, sources, database and models, with a fix for each fault."""
    config = load_config(config_path)
    faults = 0
    for finding in check_all(config, stations_of(config, station), system_clock()):
        print(f"{finding.level:5}  {finding.text}", flush=True)
        faults += finding.level == "FAULT"
    if faults:
        raise InflowdError(f"{faults} fault{'s' * (faults > 1)} found; each line says what to do.")
