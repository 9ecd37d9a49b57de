"""Reading a table of anchors, observations or targets: from CSV, a device's log or a DataFrame.

A `TableSource` gives cells, a `ColumnMap` says which column is which field, and `TableReader` turns
them into a checked `Table`. Start at `reader.py`.
"""
