"""How to add one of the package's extras to the environment that is running."""

import shlex
import sys
from pathlib import Path

# The service's environment is built afresh at each upgrade, which would lose what pip had added.
INSTALLER_OPTIONS = {"train": "without --no-train", "cluster": "with --cluster"}


def install_hint(extra: str) -> str:
    """The package is not on PyPI, and a bare `pip` may belong to another Python."""
    if Path(sys.prefix, "deploy", "install.sh").exists():
        return f"To add it, run `sudo deploy/install.sh` in a checkout, {INSTALLER_OPTIONS[extra]}"
    pip = f"{shlex.quote(sys.executable)} -m pip install"
    checkout = Path(__file__).resolve().parents[3]
    if (checkout / "daemon" / "inflowd").is_dir():
        return f"To add it, run `{pip} -e {shlex.quote(f'{checkout}[{extra}]')}`"
    return f"To add it, run `{pip} '.[{extra}]'` in a checkout"
