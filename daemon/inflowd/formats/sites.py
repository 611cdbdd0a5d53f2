"""The choice of one gauge or reservoir in a file that holds several."""

import difflib
import re
from collections.abc import Sequence

from inflowd.formats.cells import names
from inflowd.formats.faults import ContentError, NothingToReadError, listing, option, quoted


class UnknownSiteError(NothingToReadError):
    def __init__(self, site: str, known: Sequence[str]) -> None:
        self.closest = listing(_closest(site, known))
        super().__init__(
            f"it holds no site {quoted(site)}. Choose from the closest: {self.closest}."
        )


def rows_of_site(site: str | None, *spellings: Sequence[str]) -> list[bool]:
    """Which rows are the site's. Each of `spellings` names every row's site in its own way."""
    known = sorted({" ".join(cell.split()) for cell in set(spellings[0])} - {""})
    if site is None:
        if len(known) > 1:
            raise ContentError(
                f"it holds {len(known)} sites: {listing(known)}. "
                f"Choose one, as in {option('site', known[0])}."
            )
        return [True] * len(spellings[0])
    for cells in spellings:
        if matching := {cell for cell in set(cells) if _key(cell) == _key(site)}:
            return [cell in matching for cell in cells]
    raise UnknownSiteError(site, known)


def _closest(name: str, known: Sequence[str]) -> list[str]:
    def likeness(other: str) -> tuple[bool, float]:
        one, two = _key(name), _key(other)
        return one in two, difflib.SequenceMatcher(None, one, two).ratio()

    return sorted(known, key=likeness, reverse=True)[:5]


def _key(name: str) -> str:
    # Agencies write one code with and without leading zeros or a prefix, and Santo as Sto.
    spelt_out = re.sub(r"(?i)\bst([oa])\b", r"sant\1", name)
    return names.key(spelt_out).removeprefix("usgs").lstrip("0")
