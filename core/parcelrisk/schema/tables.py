"""The names of a run's tables and files."""

BUILDINGS, PARCELS, ZONES = "buildings", "parcels", "zones"

REPORT, WEB_MAP = "report.html", "map.html"

DISPLAY_FILE = "display.json"

AAL = "aal"
