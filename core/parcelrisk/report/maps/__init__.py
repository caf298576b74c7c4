"""Maps for print, for the report and for the web."""
