"""What a header means, in English, Portuguese or Spanish."""

import re

from inflowd.formats.cells import units

# A column that is known to hold none of the variables, such as a level or a flag.
OTHER = "other"


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE = _set("date data fecha day dia datetime timestamp time datahora fechahora instante dates")
TIME = _set("time hora hour horario hr hh horas")
YEAR = _set("year ano yr yyyy anio")
MONTH = _set("month mes mo mm mnth")
DAY = _set("day dia dd dy")
SITE = _set("station site gauge gage estacao estacion posto usina reservatorio reservoir embalse")
UNIT = _set("unit units unidade unidad uom")

_FLOW = _set(
    "discharge flow flows streamflow inflow inflows outflow q qobs vazao vazoes caudal caudales "
    "caudais descarga afluencia afluente defluente gasto aporte"
)
_UPSTREAM = _set("upstream montante arriba")
_TURBIDITY = _set("turbidity turbidez turbiedad turvacao turb")
_SEDIMENT = _set("sediment sediments sedimento sedimentos ssc css tss sst suspensos")
_RAIN = _set(
    "rain rainfall precipitation precip prcp chuva chuvas precipitacao lluvia precipitacion"
)
_ABOUT_A_VALUE = _set(
    "flag flags status cd code codigo quality qualidade calidad qualifier symbol consistencia "
    "bound error uncertainty remarks comment comments observacao observacoes observaciones"
)
_OTHER_QUANTITY = _set(
    "level stage height nivel cota altura elevation depth profundidade temperature temp "
    "temperatura ph conductivity condutividade conductividad volume volumen storage load bedload "
    "solida solido fraction evaporation evaporacao power potencia geracao velocity velocidade "
    "lat latitude lon longitude oxygen color cor"
)
_IDENTIFIER = _set("id no number code cod codigo name nom nome nombre da do de")
_BOOKKEEPING = _set("id index indice row linha no amostra sample week semana doy")


def words(label: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label)
    return re.findall(r"[a-z]+|\d+", units.plain(spaced))


def key(label: str) -> str:
    """A name with its case, accents, spaces and punctuation set aside."""
    return "".join(c for c in units.plain(label) if c.isalnum())


def bare(label: str) -> str:
    """The key of a header without what it has in brackets."""
    return key(re.split(r"[(\[]", label)[0])


def is_named(label: str, names: frozenset[str]) -> bool:
    return not names.isdisjoint(words(label))


def names_sites(label: str) -> bool:
    """Whether a header is like "Station code", and not like "Station 12"."""
    return is_named(label, SITE) and set(words(label)) <= SITE | _IDENTIFIER


def variable_of(label: str, unit: str | None) -> str | None:
    """The variable that a header names, `OTHER`, or None if it gives no clue."""
    found = set(words(label))
    if found & _ABOUT_A_VALUE:
        return OTHER
    by_unit = units.measured(unit)
    if by_unit != "discharge":
        if found & _TURBIDITY or by_unit == "turbidity":
            return "turbidity"
        if found & _OTHER_QUANTITY:
            return OTHER
        if found & _SEDIMENT:
            is_load = found & _FLOW or (unit and by_unit != "sediment")
            return OTHER if is_load else "sediment"
        if found & _RAIN or (by_unit == "rainfall" and "p" in found):
            return "rainfall"
    if found & _UPSTREAM and (by_unit == "discharge" or not unit):
        return "upstream_discharge"
    if found & _FLOW or by_unit == "discharge":
        return "discharge"
    if unit or key(label) in _BOOKKEEPING | YEAR | MONTH | DAY | TIME or names_sites(label):
        return OTHER
    return None
