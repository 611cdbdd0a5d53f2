"""A file's value columns, and the choice of one for each variable."""

import difflib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from inflowd.formats.cells import names, scales, units
from inflowd.formats.cells.moments import Moments, Sampling
from inflowd.formats.cells.vocabulary import HEADERS
from inflowd.formats.faults import ContentError, NothingToReadError, listing, option, quoted
from inflowd.formats.labels import named_series
from inflowd.formats.options import ReadOptions
from inflowd_models.record.variables import DISCHARGE, variable_of

OPTION_OF = {
    DISCHARGE: "column",
    "turbidity": "turbidity_column",
    "sediment": "sediment_column",
    "rainfall": "rainfall_column",
    "upstream_discharge": "upstream_column",
    "temperature": "temperature_column",
    "level": "level_column",
    "snow": "snow_column",
}


@dataclass(frozen=True, eq=False)
class Column:
    """One series as a format found it, still as text."""

    label: str
    cells: Sequence[str]
    moments: Moments
    # A quantity of `words.toml`, `names.OTHER`, or None for numbers of an unknown kind.
    variable: str | None = None
    unit: str | None = None
    # Its place in the file, from 1, by which an option may name it.
    number: int | None = None
    # The decimal mark if the format fixes it. Then the one to take if no number shows it, which
    # is "either" in a format that never has thousands marks.
    decimal: str | None = None
    usual_decimal: str | None = None
    missing: Collection[str] = ()
    sampling: Sampling = None
    # Whether something in the file, other than its header, speaks of monthly values.
    maybe_monthly: bool = False


def choose_columns(
    columns: Sequence[Column], options: ReadOptions
) -> tuple[dict[str, Column], list[str]]:
    """The column of each series, and notes on the choice."""
    main = options.variable or DISCHARGE
    asked = {variable: getattr(options, key) for variable, key in OPTION_OF.items()}
    asked[main] = options.column or asked[main]
    wanted = [main] if options.variable else list(OPTION_OF)
    wanted = [variable for variable in wanted if (asked[variable] or "").lower() != "none"]
    chosen = {variable: _named(columns, asked[variable]) for variable in wanted if asked[variable]}
    free = [column for column in columns if column not in chosen.values()]
    notes = []
    own = {} if options.variable and chosen else _self_named(free, wanted, chosen)
    free = [column for column in free if ":" not in (named_series(column.label) or ("",))[0]]
    # These are sought only when asked for, and a labelled one answers for its variable.
    settled = {*chosen, *own, *(map(variable_of, own) if options.variable else scales.SCALES)}
    for variable in (variable for variable in wanted if variable not in settled):
        candidates = _candidates(free, variable, is_main=variable == main)
        if len(candidates) == 1:
            chosen[variable] = candidates[0]
        elif candidates:
            key = "column" if variable == main else OPTION_OF[variable]
            doubt = _doubt(candidates, variable, key)
            if variable == main or not chosen:
                raise ContentError(doubt)
            notes.append(f"No {variable} was read, because {doubt}")
    if not (chosen or own):
        raise _nothing(columns, options)
    for variable, column in chosen.items():
        if column.variable is None and not asked[variable] and len(chosen) > 1:
            notes.append(
                f"The {variable} is column {quoted(column.label)}, the only unknown one. "
                f"If it is not, use {option('column', 'none')}."
            )
        elif column.variable in scales.SCALES and column.variable != variable:
            notes.append(
                f"The {variable} is column {quoted(column.label)}, as asked, though the file "
                f"says that it is a {column.variable}."
            )
        elif names.key(column.label) != names.key(variable):
            notes.append(f"The {variable} is column {quoted(column.label)}.")
    used = [*chosen.values(), *own.values()]
    if ignored := [column.label for column in columns if column not in used]:
        notes.append(f"Columns not used: {listing(ignored)}.")
    return {name: _with_own_unit(column) for name, column in (chosen | own).items()}, notes


def _self_named(
    columns: Sequence[Column], wanted: Collection[str], taken: Collection[str]
) -> dict[str, Column]:
    found: dict[str, list[Column]] = {}
    for column in columns:
        series, _ = named_series(column.label) or ("", "")
        # Text under "level" is some other kind of level.
        if variable_of(series) in wanted and (":" in series or column.variable == series):
            found.setdefault(series, []).append(column)
    for series, same in found.items():
        if len(same) > 1 and ":" in series:
            raise ContentError(f"{len(same)} columns are named {series}. Give each its own label.")
    return {name: same[0] for name, same in found.items() if len(same) == 1 and name not in taken}


def _with_own_unit(column: Column) -> Column:
    """A label is any word, and is not searched for a unit."""
    series, rest = named_series(column.label) or ("", "")
    return replace(column, unit=units.in_label(rest)) if units.in_label(series) else column


def _doubt(candidates: Sequence[Column], variable: str, key: str) -> str:
    """No column is given as an example, because only the user knows which is right."""
    labels = [column.label for column in candidates]
    how = f"Choose one with {option(key, 'NAME')}"
    if len(set(labels)) < len(labels) or labels[0].startswith("column "):
        how += f", by its number: {' or '.join(str(each.number) for each in candidates[:12])}"
    return f"{len(candidates)} columns could be the {variable}: {listing(labels)}. {how}."


def position_of(labels: Sequence[str], name: str, numbers: Sequence[int | None]) -> int:
    """Find the column that an option names: exactly, loosely, by its number or by a part."""
    for matches in (
        [label == name for label in labels],
        [names.key(label) == names.key(name) for label in labels],
        [names.bare(label) == names.key(name) for label in labels],
        [str(number) == name for number in numbers],
        [f" {name} " in f" {label} " for label in labels],
        [names.key(label.rpartition(".")[2]) == names.key(name) for label in labels],
    ):
        found = [position for position, match in enumerate(matches) if match]
        if len(found) == 1:
            return found[0]
        if found:
            raise ContentError(
                f"{len(found)} columns are named {quoted(name)}. Name one in full, or by its "
                f"number: {' or '.join(str(numbers[position]) for position in found)}."
            )
    close = difflib.get_close_matches(name, labels, n=1)
    raise NothingToReadError(
        f"it has no column {quoted(name)}. {f'Did you mean {quoted(close[0])}? ' if close else ''}"
        f"Choose from {listing(labels, most=30)}."
    )


def _named(columns: Sequence[Column], name: str) -> Column:
    labels = [column.label for column in columns]
    return columns[position_of(labels, name, [column.number for column in columns])]


def _candidates(columns: Sequence[Column], variable: str, is_main: bool) -> list[Column]:
    kinds: list[str | None] = [variable]
    if is_main:
        # In an upstream gauge's own file, its flow is plain discharge.
        kinds += [variable.removeprefix("upstream_"), None]
    for kind in kinds:
        if found := [column for column in columns if column.variable == kind]:
            # Beside a model's flow, the observed one may have a name that says less.
            unknown = [column for column in columns if column.variable is None]
            if kind and is_main and unknown and all(map(_is_modelled, found)):
                return found + unknown
            for is_better in (
                lambda column: names.key(column.label) == names.key(variable),
                lambda column: not names.is_named(column.label, names.MONTHLY),
                lambda column: not names.is_named(column.label, HEADERS["specific"]),
                lambda column: variable not in names.FLOWS or not units.needs_area(column.unit),
                lambda column: column.variable or names.is_only(column.label, names.VALUE),
            ):
                found = list(filter(is_better, found)) or found
            return found
    return []


def _is_modelled(column: Column) -> bool:
    return names.is_named(column.label, HEADERS["modelled"])


def _nothing(columns: Sequence[Column], options: ReadOptions) -> NothingToReadError:
    sought = options.variable or "discharge, turbidity, sediment or rainfall"
    if not columns:
        return NothingToReadError(f"it holds no {sought}, only dates. Add a column of values.")
    if levels := [column.label for column in columns if column.variable == "level"]:
        return NothingToReadError(
            f"it holds no {sought}: {listing(dict.fromkeys(levels))} is a water level. "
            f"Export the {options.variable or DISCHARGE} instead."
        )
    if extremes := [column.label for column in columns if names.is_extreme_flow(column.label)]:
        return NothingToReadError(
            f"it holds no {sought}: {listing(dict.fromkeys(extremes))} is a highest or lowest "
            f"flow. Export the daily mean or, to read it even so, use {option('column', 'NAME')}."
        )
    return NothingToReadError(
        f"it holds no {sought}, only {listing(dict.fromkeys(c.label for c in columns))}. "
        f"Export the {options.variable or DISCHARGE} or, if one of these is it, "
        f"use {option('column', 'NAME')}."
    )
