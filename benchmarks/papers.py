"""Each paper's figures beside ours: python benchmarks/papers.py [PART ...] [--rivers FOLDER]

Prints the tables of docs/evidence/papers.md and docs/evidence/other-models.md.
Rows marked "uses the future" are no forecasts. They exist here alone, and nothing can serve them.
"""

import argparse
import os
import platform
import time
from pathlib import Path

from data_folder import DATA
from reproduction import donors, madeira, monthly, one_day, served
from reproduction.common import Rivers

PARTS = {
    "madeira": madeira.madeira_table,
    "turbidity": madeira.turbidity_table,
    "monthly": monthly.five_plants,
    "thirty-years": monthly.thirty_years,
    "idnn": one_day.idnn_table,
    "cases": one_day.cases_table,
    "outlook": served.outlook_table,
    "next-day": served.next_day_table,
    "donors": donors.donor_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument(
        "--rivers",
        type=Path,
        default=DATA / "rivers",
        help="the folder of river records",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
    if not (arguments.rivers / "monthly.csv").exists():
        parser.error(f"{arguments.rivers} does not hold the river records; name it with --rivers")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    rivers = Rivers(arguments.rivers)
    for name in arguments.parts or PARTS:
        print(f"\n## {name}\n")
        start = time.process_time()
        PARTS[name](rivers)
        print(f"({time.process_time() - start:.0f} s of processor time)", flush=True)


if __name__ == "__main__":
    main()
