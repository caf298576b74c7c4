"""Where the third-party data is, as the tests find it."""

import os
from pathlib import Path

REFERENCE = Path(__file__).parents[1] / os.environ.get("PARCELRISK_REFERENCE_DATA", "../shared")
