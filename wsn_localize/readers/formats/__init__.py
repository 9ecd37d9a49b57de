"""The formats of a table: CSV, and logs. A log's format is one line in `tables.options.FORMATS`."""
