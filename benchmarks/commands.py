"""How long a person waits for a command: python benchmarks/commands.py [FILE]

Times `inflowd --help` and `inflowd forecast` on 24 years, in turns with importing pandas.
"""

import argparse
import os
import sys
from importlib.util import find_spec
from pathlib import Path

from data_folder import DATA
from fleet import INFLOWD, describe_machine, measure_command


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=DATA / "rivers/furnas.csv")
    parser.add_argument("--runs", type=int, default=3)
    flags = parser.parse_args()
    describe_machine()
    print(f"TensorFlow is {'' if find_spec('tensorflow') else 'not '}installed")
    commands = {
        "import pandas": (sys.executable, "-c", "import pandas"),
        "inflowd --help": (*INFLOWD, "--help"),
        f"inflowd forecast {flags.file.name}": (*INFLOWD, "forecast", flags.file),
    }
    # An installed package has its bytecode, which a checkout gets on its first run.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    measure_command(*INFLOWD, "forecast", "--help")
    turns = [[measure_command(*own) for own in commands.values()] for _ in range(flags.runs)]
    for label, usages in zip(commands, zip(*turns, strict=True), strict=True):
        middle = sorted(usages, key=lambda usage: usage.seconds)[flags.runs // 2]
        print(f"{label}: {middle}, the median of {flags.runs}")


if __name__ == "__main__":
    main()
