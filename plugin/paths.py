"""Where the plugin's files are."""

from pathlib import Path

from qgis.core import QgsApplication

PLUGIN = Path(__file__).parent
ICON = str(PLUGIN / "icon.svg")
# The engine's source and the sample data: inside an installed plugin, and beside it in a checkout.
BUNDLE = PLUGIN / "bundle" if (PLUGIN / "bundle").is_dir() else PLUGIN.resolve().parent


def private_folder() -> Path:
    """The folder for the engine and the example. It is in the user's profile, so it outlives an upgrade."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "parcelrisk"
