"""What QGIS runs: pytest, on one file."""

import os
import sys
from contextlib import redirect_stdout
from pathlib import Path

HERE = str(Path(__file__).parent)
sys.path[:0] = [os.environ["TEST_PYTEST"], HERE]
os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"

import pytest  # noqa: E402

options = [
    "-c",
    os.devnull,
    "--rootdir",
    HERE,
    "--confcutdir",
    HERE,
    "--capture=sys",
    "--tb=short",
    "--maxfail=2",
    "-v",
]
# The header asks for package metadata, which a lent pytest lacks.
options += ["--no-header"]
options += [
    "-p",
    "no:cacheprovider",
    "-p",
    "no:faulthandler",
    "--basetemp",
    str(Path("données de test").resolve()),
]
with Path(os.environ["DESKTOP_LOG"]).open("a", buffering=1, encoding="utf-8") as log, redirect_stdout(log):
    status = pytest.main([*options, os.environ["TEST_FILE"]])
if status:
    raise SystemExit(f"pytest ended with {status}")
