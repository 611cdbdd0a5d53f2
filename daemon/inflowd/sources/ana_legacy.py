"""ANA's legacy service, which needs no credentials and is due to close."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal

from pydantic import Field

from inflowd.formats import Table
from inflowd.sources import web
from inflowd.sources.ana_series import AnaStation, history_then_telemetry
from inflowd.sources.base import Request, WebAddress

_RAIN, _FLOW = 2, 3


class AnaLegacySettings(AnaStation):
    """A gauge of Brazil's water agency, through its older service."""

    kind: Literal["ana_legacy"] = Field(description="The kind of source.")
    base_url: WebAddress = Field(
        default="https://telemetriaws1.ana.gov.br/ServiceANA.asmx",
        description="The service's address.",
    )


def fetch(settings: AnaLegacySettings, request: Request) -> Table:
    def ask(route: str, start: date, end: date, **more: object) -> tuple[str, bytes]:
        period = {"dataInicio": f"{start:%d/%m/%Y}", "dataFim": f"{end:%d/%m/%Y}"}
        url = web.address(
            settings.base_url, route, {"codEstacao": settings.station, **period, **more}
        )
        return web.shown(url), web.get(url, settings).body

    def history(start: date, end: date) -> Iterator[tuple[str, bytes]]:
        kind = _RAIN if settings.variable == "rainfall" else _FLOW
        yield ask("HidroSerieHistorica", start, end, tipoDados=kind, nivelConsistencia="")

    def telemetry(start: date, end: date) -> Iterator[tuple[str, bytes]]:
        # One day more, in case the last date is taken to mean its midnight.
        yield ask("DadosHidrometeorologicos", start, end + timedelta(1))

    return history_then_telemetry(settings, request, history, telemetry)
