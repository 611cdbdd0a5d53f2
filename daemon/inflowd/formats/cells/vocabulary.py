"""The words of `words.toml`, and text made plain enough to compare with them."""

import html
import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib.resources import files

_TEXT = files(__package__).joinpath("words.toml").read_text(encoding="utf-8")
_WORDS = tomllib.loads(unicodedata.normalize("NFKD", _TEXT))
# The letters that have no plain one under their accent.
_LETTERS = str.maketrans(
    {"\u0131": "i", "ø": "o", "æ": "ae", "ł": "l", "ð": "d", "−": "-", "^": None}
)
_GLUED = re.compile(
    r"((?<![a-z])q(?:obs)?|flow|discharge|vazao|caudal|debit)(?=mm|m3|ft3|lp?s\b|k?cfs|cms|[mg]wh)"
)
PHRASES = {
    name: re.compile(rf"\b(?:{'|'.join(patterns)})(?![a-z\d])")
    for name, patterns in _WORDS["phrases"].items()
}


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
    label = re.sub(r"(?<=[a-z]{3})(?=[A-Z]{2})", " ", html.unescape(label))
    text = re.sub(r"</?sup>|\$|(?<=[mt])\{|(?<=3)\}", "", plain(label))
    for written, unit in _WORDS["spellings"].items():
        text = text.replace(written, unit)
    text = PHRASES["level"].sub("stage ", PHRASES["beside_the_point"].sub("", text))
    return _GLUED.sub(r"\1 ", text)


@lru_cache(maxsize=4096)
def words(label: str) -> tuple[str, ...]:
    """A label's words. A compound gives the known words inside it."""
    text = spaced(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label))
    found = re.findall(r"[a-z]+|\d+|[^\W\d_a-z]+", text)
    return tuple(
        part for word in found for part in (word not in _WHOLE and _STEMS.findall(word)) or [word]
    )
