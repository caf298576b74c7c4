"""The ParcelRisk plugin. It imports only QGIS and the standard library, and runs the engine as a process."""


def classFactory(iface: object) -> object:
    """The plugin, as QGIS asks for it."""
    from .main import ParcelRiskPlugin

    return ParcelRiskPlugin()
