"""The ParcelRisk plugin. It imports only QGIS and the standard library, and runs the engine as a process."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .main import ParcelRiskPlugin

    return ParcelRiskPlugin()
