"""Where the real records are. docs/evidence/data.md says what belongs there."""

import os
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
DATA = PROJECT / (os.environ.get("INFLOWD_DATA") or "../shared")
