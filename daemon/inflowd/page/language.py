"""Words, numbers and dates in the reader's language. English text is the key to a translation."""

import math
import tomllib
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

from inflowd.config.plant import language_code
from inflowd.errors import InputError

NAMES = {"en": "English", "pt-BR": "Português"}
UNKNOWN = "–"
Day = date
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Language:
    code: str = "en"
    has_decimal_comma: bool = False
    months: str = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
    day_pattern: str = "{day} {name}"
    date_pattern: str = "{day} {name} {year}"
    month_pattern: str = "{name} {year}"
    text: dict[str, str] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)
    models: dict[str, str] = field(default_factory=dict)

    def say(self, english: str, /, **values: object) -> str:
        return self.text.get(english, english).format(**values)

    def days(self, count: int) -> str:
        return (
            self.say("1 day") if count == 1 else self.say("{count} days", count=self.number(count))
        )

    def variable(self, name: str) -> str:
        variable, _, label = name.partition(":")
        words = self.variables.get(variable, variable.replace("_", " "))
        return f"{words} ({label})" if label else words

    def title(self, series: str) -> str:
        """With a capital, and its label as it was written."""
        words = self.variable(series)
        return words[:1].upper() + words[1:]

    def number(self, value: float | None, decimals: int = 0, sign: str = "") -> str:
        if value is None or not math.isfinite(value):
            return UNKNOWN
        return self.marked(format(value, f"{sign}z,.{decimals}f").replace("-", "−"))

    def marked(self, text: str) -> str:
        """A number written the English way, with this language's decimal and thousands marks."""
        return text.translate(_SWAP_MARKS) if self.has_decimal_comma else text

    def amount(self, value: float | None) -> str:
        """A flow or an output to three figures at least, down to a thousandth."""
        size = abs(value or 0)
        if 99.95 <= size < math.inf:
            return self.marked(f"{value:,.0f}")
        return self.number(value, sum(0 < size < limit for limit in (99.95, 9.995, 0.9995)))

    def span(self, low: float, high: float) -> str:
        return f"{self.amount(low)} – {self.amount(high)}" if low <= high else UNKNOWN

    def percent(self, share: float, decimals: int = 0, sign: str = "") -> str:
        return f"{self.number(100 * share, decimals, sign)}%" if math.isfinite(share) else UNKNOWN

    def limit(self, share: float) -> str:
        """A share from the config, with the digits that it was given."""
        return self.marked(f"{100 * share:g}%")

    def chance(self, share: float) -> str:
        """The far tails of a forecast are a guess, so nothing is called certain or impossible."""
        return "<1%" if share < 0.01 else ">99%" if share > 0.99 else self.percent(share)

    def day(self, when: Day | str) -> str:
        return self._dated(self.day_pattern, when)

    def date(self, when: Day | str) -> str:
        return self._dated(self.date_pattern, when)

    def month(self, when: Day | str) -> str:
        return self._dated(self.month_pattern, f"{str(when)[:7]}-01")

    def moment(self, when: datetime | str, zone: ZoneInfo) -> str:
        local = (datetime.fromisoformat(when) if isinstance(when, str) else when).astimezone(zone)
        name = local.tzname() or ""
        offset = f"UTC{name}".replace("-", "−") if name.startswith(("+", "-")) else name
        return f"{self.date(local.date())}, {local:%H:%M} {offset}"

    def _dated(self, pattern: str, when: Day | str) -> str:
        own = date.fromisoformat(when) if isinstance(when, str) else when
        name = self.months.split()[own.month - 1]
        return pattern.format(day=own.day, month=own.month, year=own.year, name=name)


ENGLISH = Language()


def language_named(name: str) -> Language:
    code = language_code(name)
    if code not in NAMES:
        raise InputError(f'there is no language "{name}"; choose from {", ".join(NAMES)}')
    return ENGLISH if code == ENGLISH.code else _translation(code)


@cache
def _translation(code: str) -> Language:
    return Language(code, **tomllib.loads((files(__package__) / f"{code}.toml").read_text("utf-8")))
