"""Tables as users save them: delimited text and Excel workbooks."""
