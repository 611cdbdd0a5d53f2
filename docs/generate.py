"""Writes two of the reference pages from the code. Run it with `make docs`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel

from inflowd.cli import commands
from inflowd.config import Config
from inflowd.config.loading import section_type
from inflowd.config.sample import toml_value

NOTICE = "<!-- Made by `make docs`. Edit the code that it describes. -->\n"
COMMANDS = """# Commands

The exit status is 0 for success, 2 for a bad command line, config or input file, and 1 otherwise.
Results go to standard output; logs and progress go to standard error. Set `INFLOWD_DEBUG=1` for
the traceback of an unexpected fault. Dates are written as `2024-03-31`.

Defaults follow a flag. A command that reads a `FILE` also takes the
[flags for that](files.md#options). `--config` names the config, by default `config.toml`, and
`--station ID` chooses among several stations.
"""
SHARED_FLAGS = ("--config", "--station")
CONFIGURATION = """# Configuration

`inflowd init` writes a commented config, and `inflowd check` tries it. Paths are relative to the
config, and an unknown key is an error. The smallest config is:

```toml
[[stations]]
id = "porto-velho"

[[stations.sources]]
kind = "file"
path = "madeira.csv"
```

The keys of each kind of source are in [Sources](sources.md).
"""


def _cell(text: object) -> str:
    return " ".join(str(text).split()).replace("|", "\\|")


def _flag(option: Any) -> str:
    flag = " ".join(filter(None, [option.opts[0], option.metavar]))
    has_default = option.default not in (None, "") and not option.is_flag
    default = " (required)" if option.required else f" (`{option.default}`)" if has_default else ""
    return f"- `{flag}`{default}: {' '.join((option.help or '').split())}\n"


def _commands(named: dict[str, Any], path: str) -> Iterator[str]:
    for name, command in named.items():
        title = f"{path} {name}"
        arguments = [
            own.name.upper() if own.required else f"[{own.name.upper()}]"
            for own in command.params
            if own.param_type_name == "argument"
        ]
        yield f"\n## {' '.join([title, *arguments])}\n\n{_cell(command.help or '')}\n"
        options = [
            own
            for own in command.params
            if own.param_type_name == "option" and own.rich_help_panel != "Reading the file"
        ]
        shared = [f"`{own.opts[0]}`" for own in options if own.opts[0] in SHARED_FLAGS]
        lines = [_flag(own) for own in options if own.opts[0] not in SHARED_FLAGS]
        if lines or shared:
            yield "\n" + "".join(lines) + f"- {', '.join(shared)}\n" * bool(shared)
        if hasattr(command, "commands"):
            yield from _commands(command.commands, title)


def _sections(model: type[BaseModel], path: str) -> Iterator[str]:
    for name, field in model.model_fields.items():
        section = section_type(field.annotation)
        if section is None:
            continue
        is_list = get_origin(field.annotation) is tuple
        heading = f"[[{path}{name}]]" if is_list else f"[{path}{name}]"
        yield f"\n## `{heading}`\n\n"
        if field.description:
            yield f"{field.description}\n\n"
        yield "| Key | Default | Meaning |\n|---|---|---|\n"
        for key in dict.fromkeys([*section.__annotations__, *section.model_fields]):
            own = section.model_fields[key]
            if section_type(own.annotation):
                continue
            value = None if own.is_required() else own.get_default(call_default_factory=True)
            default = (
                "required"
                if own.is_required()
                else ""
                if value is None
                else f"`{toml_value(value)}`"
            )
            example = f" For example, `{toml_value(own.examples[0])}`." if own.examples else ""
            yield f"| `{key}` | {default} | {_cell((own.description or '') + example)} |\n"
        yield from _sections(section, f"{path}{name}.")


def pages() -> dict[str, str]:
    loaded = {name: commands.load_command(name) for name in commands.COMMANDS}
    return {
        "commands.md": NOTICE + COMMANDS + "".join(_commands(loaded, "inflowd")),
        "configuration.md": NOTICE + CONFIGURATION + "".join(_sections(Config, "")),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / "reference" / name).write_text(text, encoding="utf-8")
