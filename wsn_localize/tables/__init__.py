"""From a sheet of cells, as a file or a DataFrame has them, to a checked table."""
