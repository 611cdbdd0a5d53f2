"""The `inflowd` command."""

import sys

import typer

from inflowd.errors import InflowdError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def inflowd() -> None:
    """Forecast river flow for hydropower plants."""


def main() -> None:
    try:
        app()
    except InflowdError as error:
        print(f"inflowd: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
