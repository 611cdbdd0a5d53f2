"""Stations that take another's discharge."""

from collections.abc import Mapping, Sequence

from inflowd.config.names import suggestion


def upstream_first(above: Mapping[str, Sequence[str]]) -> list[str]:
    """The ids in their order, but each after those `above` it. Raises ValueError for a loop."""
    placed: dict[str, None] = {}

    def place(name: str, below: tuple[str, ...]) -> None:
        if name in below:
            loop = " from ".join(f'"{own}"' for own in (*below[below.index(name) :], name))
            raise ValueError(f"discharge is taken in a loop, {loop}; remove one of those sources")
        if name not in above:
            others = [other for other in above if other != below[-1]]
            fix = suggestion(name, others) if others else "add it, or remove the source"
            raise ValueError(
                f'"{below[-1]}" has a source "{name}", which is no station here; {fix}'
            )
        if name not in placed:
            for other in above[name]:
                place(other, (*below, name))
            placed[name] = None

    for name in above:
        place(name, ())
    return list(placed)
