"""ANA's HidroWebService: Brazil's gauges, with credentials that ANA issues by e-mail."""

import json
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Literal

from pydantic import Field

from inflowd.errors import SourceError
from inflowd.formats import Table
from inflowd.sources import cache, web
from inflowd.sources.ana_series import AnaStation, history_then_telemetry
from inflowd.sources.base import Request, WebAddress
from inflowd.sources.secrets import Secret, remember, reveal
from inflowd.sources.turns import in_turn

# A token lasts an hour.
TOKEN_SECONDS = 55 * 60
_RANGES = (2, 7, 14, 21, 30)


class AnaSettings(AnaStation):
    """A gauge of Brazil's water agency, through its REST service."""

    kind: Literal["ana"] = Field(description="The kind of source.")
    identifier: Secret = Field(
        default="${ANA_IDENTIFIER}", description="The login, as ${VARIABLE} or ${file:PATH}."
    )
    password: Secret = Field(
        default="${ANA_PASSWORD}", description="The password, as ${VARIABLE} or ${file:PATH}."
    )
    base_url: WebAddress = Field(
        default="https://www.ana.gov.br/hidrowebservice/EstacoesTelemetricas",
        description="The service's address.",
    )


def fetch(settings: AnaSettings, request: Request) -> Table:
    session = _Session(settings, request)

    def history(start: date, end: date) -> Iterator[tuple[str, bytes]]:
        route = "HidroSerieChuva/v1" if settings.variable == "rainfall" else "HidroSerieVazao/v1"
        # A request may span 366 days at most.
        for year in range(start.year, end.year + 1):
            period = {
                "Data Inicial (yyyy-MM-dd)": max(start, date(year, 1, 1)),
                "Data Final (yyyy-MM-dd)": min(end, date(year, 12, 31)),
            }
            yield session.ask(route, period)

    def telemetry(start: date, end: date) -> Iterator[tuple[str, bytes]]:
        days = next(days for days in _RANGES if days > (end - start).days + 1)
        window = {"Data de Busca (yyyy-MM-dd)": end, "Range Intervalo de busca": f"DIAS_{days}"}
        yield session.ask("HidroinfoanaSerieTelemetricaAdotada/v1", window)

    return history_then_telemetry(settings, request, history, telemetry)


class _Session:
    """Keeps the token between requests and runs, since ANA blocks those who log in often."""

    def __init__(self, settings: AnaSettings, request: Request) -> None:
        self.settings, self.request = settings, request
        self.now = request.now.timestamp()
        self.login = {
            "Identificador": reveal(settings.identifier, request.directory),
            "Senha": reveal(settings.password, request.directory),
        }
        self.entry = cache.entry(request, "ana", settings.base_url, self.login["Identificador"])
        self.token = self._kept_token()

    def _kept_token(self) -> str | None:
        kept, _ = cache.load(self.entry)
        # A station whose cycle began later may have been the one to log in.
        is_young = abs(self.now - float(kept.get("issued", "-inf"))) < TOKEN_SECONDS
        return kept.get("token") if is_young else None

    def ask(self, route: str, parameters: Mapping[str, object]) -> tuple[str, bytes]:
        query = {"Código da Estação": self.settings.station, "Tipo Filtro Data": "DATA_LEITURA"}
        url = web.address(self.settings.base_url, route, {**query, **parameters})
        if self.token:
            try:
                return self._get(url, self.token)
            except web.StatusError as error:
                if error.reply.status != 401:
                    raise
        with in_turn(self.entry, self.settings, self.request, self.login["Senha"]):
            kept = self._kept_token()
            self.token = kept if kept and kept != self.token else self._log_in()
        return self._get(url, self.token)

    def _get(self, url: str, token: str) -> tuple[str, bytes]:
        remember(token)
        reply = web.get(url, self.settings, {"Authorization": f"Bearer {token}"})
        return web.shown(url), reply.body

    def _log_in(self) -> str:
        url = web.address(self.settings.base_url, "OAUth/v1")
        body = web.get(url, self.settings, self.login).body
        try:
            token = json.loads(body)["items"]["tokenautenticacao"]
        except (ValueError, KeyError, TypeError, RecursionError):
            token = None
        if not token or not isinstance(token, str):
            raise SourceError(f"{url} gave no token. Check `identifier` and `password`.")
        cache.save(self.entry, {"token": token, "issued": str(self.now)})
        return token
