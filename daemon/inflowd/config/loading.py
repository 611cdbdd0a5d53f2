"""Reading a config file, with every fault named by its key."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from inflowd.config.names import suggestion
from inflowd.config.schema import Config
from inflowd.errors import InputError
from inflowd.sources import SOURCES
from inflowd_models.methods.pretrained.weights import fault_of_weights

TYPE_WORDS = {
    "tuple_type": "write a list in square brackets, or [[double brackets]] around a heading",
    "model_type": "write it as a [section] with keys under it",
    "string_type": "write it as text in quotes",
    "time_parsing": 'write a time of day, as in "06:00"',
}


def load_config(path: Path) -> Config:
    text = _text_of(path)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        if found and "\u00a0" in text.split("\n")[int(found[1]) - 1]:
            raise InputError(
                f"{path}, {found[0]}: there is a no-break space, as in text copied from a web "
                "page. Type the line's spaces again."
            ) from None
        raise InputError(
            f'{path} is not valid TOML: {error}. Text needs "straight quotes", a key may '
            "appear once in a section, and a Windows path needs forward slashes."
        ) from None
    try:
        config = Config.model_validate(content)
    except ValidationError as error:
        # A list whose only item is faulty is also reported as too short.
        faults = [fault for fault in error.errors() if fault["type"] != "too_short"]
        lines = [_explain(fault, content) for fault in faults or error.errors()]
        raise InputError(f"{path}: " + "\n  and ".join(lines)) from None
    config._path = path.absolute()
    if fault := config.pretrained and fault_of_weights(config.pretrained):
        raise InputError(f"{path}: forecast.pretrained: {fault}, or remove the key.")
    return config


def _text_of(path: Path) -> str:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(
            f"there is no config at {path}. Write one with `inflowd init`, or give --config."
        ) from None
    except OSError as error:
        raise InputError(f"cannot read the config {path}: {error.strerror}.") from None
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _explain(fault: ErrorDetails, content: Any) -> str:
    place, kind = fault["loc"], fault["type"]
    where = _describe(place, content)
    if kind == "extra_forbidden":
        return f"{where} is not a known key; {suggestion(str(place[-1]), _keys_at(place[:-1]))}"
    if place == ("stations",) and kind in ("missing", "too_short"):
        return 'there is no station; add [[stations]] with an id, as in id = "porto-velho"'
    if kind == "missing":
        return f"{where} is missing; add it"
    if kind == "union_tag_not_found":
        return f"{where} has no kind; add one of {', '.join(SOURCES)}"
    if kind == "union_tag_invalid":
        tag = fault["ctx"]["tag"]
        return f'{where}: there is no kind "{tag}"; {suggestion(tag, SOURCES)}'
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{where}: {TYPE_WORDS.get(kind, cause)}"


def _describe(place: tuple[int | str, ...], content: Any) -> str:
    """Such as `stations["furnas"].sources[1].path`, counting from 1."""
    text = ""
    for before, part in zip((None, *place), place, strict=False):
        if isinstance(part, int):
            item = content["stations"][part] if before == "stations" else None
            known = isinstance(item, dict) and "id" in item
            text += f'["{item["id"]}"]' if known and item else f"[{part + 1}]"
        elif not (isinstance(before, int) and "sources" in place and part in SOURCES):
            text += f".{part}"
    return text.removeprefix(".")


def _keys_at(place: tuple[int | str, ...]) -> list[str]:
    section: type[BaseModel] = Config
    for part in place:
        if isinstance(part, str) and part in section.model_fields:
            section = section_type(section.model_fields[part].annotation) or section
        elif isinstance(part, str) and part in SOURCES:
            section = SOURCES[part].settings
    return list(section.model_fields)


def section_type(annotation: Any) -> type[BaseModel] | None:
    """The section in an annotation such as `tuple[Station, ...]` or `Plant | None`."""
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    return None
