"""Stand-ins for each service, which answer from one `river` of daily flows in m³/s."""

from datetime import UTC, date, datetime, time, timedelta
from types import SimpleNamespace

import pytest
from pydantic import TypeAdapter

from inflowd import sources
from inflowd.sources import web
from support.gauge_server import Answer, GaugeServer

SETTINGS = TypeAdapter(sources.SourceSettings)


def between(river, start, end, form="%Y-%m-%d"):
    first, last = (datetime.strptime(text, form).date() for text in (start, end))
    return {day: flow for day, flow in river.items() if first <= day <= last}


def months(flows):
    found = {}
    for day, flow in flows.items():
        found.setdefault(day.replace(day=1), {})[f"{day.day:02}"] = flow
    return found


def hourly(flows):
    hours = [(datetime.combine(day, time(hour)), flows[day]) for day in flows for hour in range(24)]
    return hours[::-1]


def historian(world, call):
    flows = between(world.river, call.query["from"], call.query["to"])
    return "date,flow\n" + "".join(f"{day},{flow}\n" for day, flow in flows.items())


def ons(world, call):
    flows = {day: flow for day, flow in world.river.items() if f"_{day.year}.csv" in call.path}
    text = "id_reservatorio;nom_reservatorio;din_instante;val_vazaoafluente;val_vazaonatural\n"
    for day, flow in flows.items():
        text += f"AA;SANTO ANTONIO   ;{day};{flow + 0.5};{flow}\nBB;JIRAU;{day};1.0;2.0\n"
    tag = f'"{hash(text)}"'
    if not flows or call.headers["If-None-Match"] == tag:
        return Answer(status=304 if flows else 404)
    return Answer(text, headers={"ETag": tag})


def usgs(world, call):
    flows = list(between(world.river, *call.query["time"].split("/")).items())[::-1]
    start = int(call.query.get("cursor", 0))
    shared = {"parameter_code": call.query["parameter_code"], "unit_of_measure": "ft^3/s"}
    features = [
        {"properties": shared | {"time": str(day), "value": flow and str(flow / 0.3048**3)}}
        for day, flow in flows[start : start + 4]
    ]
    query = "&".join(f"{key}={v}" for key, v in (call.query | {"cursor": start + 4}).items())
    link = {"rel": "next", "href": f"{world.links_to}{call.path}?{query}"}
    return {"features": features, "links": [link] if start + 4 < len(flows) else []}


def snirh(world, call):
    flows = between(world.river, call.query["tmin"], call.query["tmax"], "%d/%m/%Y")
    rows = "".join(f"{day:%d/%m/%Y} 00:00,{flow},,\r\n" for day, flow in flows.items())
    header = (
        "SNIRH - SISTEMA\r\n\r\nDATA,PONTE (01A/01H),,\r\n,Caudal médio diário (m3/s),FLAG,\r\n"
    )
    return f"{header}{rows}\r\nDados obtidos através do site".encode("cp1252")


def ana(world, call):
    def reply(items):
        return {"status": "OK", "code": 200, "message": "Sucesso", "items": items or None}

    if call.path.endswith("/OAUth/v1"):
        if (call.headers["Identificador"], call.headers["Senha"]) != ("plant-login", "pass-word"):
            return Answer(status=401)
        world.token = f"token-{len(world.server.calls)}"
        return reply({"tokenautenticacao": world.token})
    if call.headers["Authorization"] != f"Bearer {world.token}":
        return Answer(status=401)
    station = {"codigoestacao": call.query["Código da Estação"]}
    if "HidroSerie" in call.path:
        period = [call.query[f"Data {end} (yyyy-MM-dd)"] for end in ("Inicial", "Final")]
        start, end = map(date.fromisoformat, period)
        if (end - start).days > 365:
            return Answer(status=406)
        prefix = "Chuva" if "Chuva" in call.path else "Vazao"
        return reply(
            [
                station
                | {"Data_Hora_Dado": f"{month} 00:00:00.0"}
                | {f"{prefix}_{day}": str(flow) for day, flow in days.items()}
                for month, days in months(world.history).items()
                if start <= month <= end
            ]
        )
    end = date.fromisoformat(call.query["Data de Busca (yyyy-MM-dd)"])
    start = end - timedelta(int(call.query["Range Intervalo de busca"].removeprefix("DIAS_")) - 1)
    rows = [
        station
        | {"Data_Hora_Medicao": f"{when}.0", "Vazao_Adotada": str(flow), "Chuva_Adotada": "0.5"}
        | {"Vazao_Adotada_Status": "2" if flow < 0 else "0"}
        for when, flow in hourly(between(world.river, str(start), str(end)))
    ]
    return reply(rows and [None, *rows])


def ana_legacy(world, call):
    def row(tag, cells):
        return f"<{tag}>" + "".join(f"<{key}>{v}</{key}>" for key, v in cells.items()) + f"</{tag}>"

    period = call.query["dataInicio"], call.query["dataFim"], "%d/%m/%Y"
    if call.path.endswith("/HidroSerieHistorica"):
        rows = [
            row("SerieHistorica", {"DataHora": month} | {f"Vazao{d}": v for d, v in days.items()})
            for month, days in months(between(world.history, *period)).items()
        ]
    else:
        rows = [
            row("DadosHidrometereologicos", {"DataHora": f"{when} ", "Vazao": flow})
            for when, flow in hourly(between(world.river, *period))
        ]
    body = "".join(rows) or row("ErrorTable", {"Error": "Sem dados para esta estação"})
    return f'<?xml version="1.0"?><DataTable xmlns="http://MRCS/">{body}</DataTable>'


SERVICES = {
    "http": (historian, {}),
    "ons": (ons, {"reservoir": "Santo Antônio"}),
    "usgs": (usgs, {"site": "01234567"}),
    "snirh": (snirh, {"site": "123"}),
    "ana": (ana, {"station": "15400000"}),
    "ana_legacy": (ana_legacy, {"station": "15400000"}),
}


@pytest.fixture
def fetch(tmp_path):
    """Fetch from a source as on the morning of 6 January 2024."""

    def fetch_table(settings, **changes):
        request = {
            "since": date(2024, 1, 2),
            "through": date(2024, 1, 5),
            "timezone": "America/Sao_Paulo",
            "directory": tmp_path,
            "cache": tmp_path / "cache",
            "now": datetime(2024, 1, 6, 12, tzinfo=UTC),
        }
        source = SETTINGS.validate_python(settings)
        return sources.fetch(source, sources.Request(**request | changes))

    return fetch_table


@pytest.fixture
def world(fetch, monkeypatch):
    """A river from 28 December to 6 January, and a server that plays any one service."""
    monkeypatch.setenv("ANA_IDENTIFIER", "plant-login")
    monkeypatch.setenv("ANA_PASSWORD", "pass-word")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    river = {date(2023, 12, 28) + timedelta(day): 100.0 + day for day in range(10)}
    world = SimpleNamespace(river=river, history={}, token=None, pauses=[])
    monkeypatch.setattr(web, "_quiet_until", {})
    monkeypatch.setattr(web, "sleep", world.pauses.append)

    def fetch_from(kind, settings=(), **changes):
        service, usual = SERVICES[kind]
        server.respond = lambda call: service(world, call)
        template = {"url": server.url + "/flow?from={start}&to={end}"}
        address = template if kind == "http" else {"base_url": server.url}
        return fetch({"kind": kind, **usual, **address, **dict(settings)}, **changes)

    def flows(*arguments, of="discharge", **changes):
        series = fetch_from(*arguments, **changes).frame[of]
        return {day.date(): round(flow, 6) for day, flow in series.items()}

    with GaugeServer() as server:
        world.server, world.links_to = server, server.url
        world.fetch, world.flows = fetch_from, flows
        yield world
