"""The words of `words.toml`, and text made plain enough to compare with them."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib.resources import files

_WORDS = tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))
# The letters that have no plain one under their accent.
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "ð": "d", "−": "-", "^": None})


def _sets(table: str) -> dict[str, frozenset[str]]:
    return {name: frozenset(text.replace("*", "").split()) for name, text in _WORDS[table].items()}


QUANTITIES = _sets("quantities")
SYMBOLS = _sets("symbols")
HEADERS = _sets("headers")
MONTH_NAMES: list[list[str]] = [language.split() for language in _WORDS["cells"]["months"]]
WEEKDAY_NAMES: list[str] = _WORDS["cells"]["weekdays"].split()
NO_VALUE = frozenset(_WORDS["cells"]["no_value"])

_WHOLE = frozenset().union(*QUANTITIES.values(), *HEADERS.values())
_STEMS = re.compile(
    "|".join(
        sorted(
            re.findall(r"\*(\w+)", " ".join((_WORDS["quantities"] | _WORDS["headers"]).values())),
            key=len,
            reverse=True,
        )
    )
)


def plain(text: str) -> str:
    """Lower case, without accents or raised digits."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    return "".join(c for c in letters if not unicodedata.combining(c)).strip()


def spaced(label: str) -> str:
    """Plain text in which a symbol stands apart from its unit, as it does not in Qmm."""
    return re.sub(r"(?<![a-z])(q(?:obs)?)(?=mm|m3|ls\b|cfs|cms)", r"\1 ", plain(label))


@lru_cache(maxsize=4096)
def words(label: str) -> tuple[str, ...]:
    """A label's words. A compound gives the known words inside it."""
    found = re.findall(r"[a-z]+|\d+", spaced(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label)))
    return tuple(
        part for word in found for part in (word not in _WHOLE and _STEMS.findall(word)) or [word]
    )
