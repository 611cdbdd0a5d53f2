"""The commented config that `inflowd init` writes."""

import json
import textwrap
from datetime import time
from typing import Any, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from inflowd.config.loading import section_type
from inflowd.config.schema import Config
from inflowd.sources import SOURCES

HEADING = """\
# inflowd's config. Paths are relative to this file.
# A key that is commented out shows its default, or an example if it has none.
"""


def toml_value(value: Any) -> str:
    if isinstance(value, time):
        value = f"{value:%H:%M}"
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {toml_value(own)}" for key, own in value.items())
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value, ensure_ascii=False, default=str)


def sample_config(station: str, path: str) -> str:
    sections = [HEADING]
    for name, field in Config.model_fields.items():
        if name != "stations":
            sections.append(_section(name, field, {}))
    sections.append(_section("stations", Config.model_fields["stations"], {"id": station}))
    others = ", ".join(kind for kind in SOURCES if kind != "file")
    sections.append(
        "# Where the readings come from. Where two sources overlap, the first wins.\n"
        f"# The other kinds are {others}; see docs/reference/sources.md.\n"
        f'[[stations.sources]]\nkind = "file"\npath = {toml_value(path)}\n'
    )
    return "\n".join(sections)


def _section(name: str, field: FieldInfo, values: dict[str, Any], off: str = "") -> str:
    section: type[BaseModel] | None = section_type(field.annotation)
    assert section is not None
    heading = f"[[{name}]]" if get_origin(field.annotation) is tuple else f"[{name}]"
    lines, inner = [off + heading], []
    # A section's own keys come before those that it inherits.
    for key in dict.fromkeys([*section.__annotations__, *section.model_fields]):
        own = section.model_fields[key]
        if section_type(own.annotation):
            inner += ["", *_comment(own), _section(f"{name}.{key}", own, {}, "# ").rstrip()]
        elif key in values:
            lines += [*_comment(own), f"{key} = {toml_value(values[key])}"]
        elif key != "sources":
            shown = own.examples[0] if own.examples else own.get_default(call_default_factory=True)
            lines += [*_comment(own), f"# {key} = {toml_value(shown)}"]
    return "\n".join([*lines, *inner]) + "\n"


def _comment(field: FieldInfo) -> list[str]:
    return textwrap.wrap(field.description or "", 98, initial_indent="# ", subsequent_indent="# ")
