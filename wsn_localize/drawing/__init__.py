"""Pictures. Nothing else in the package imports matplotlib or shapely."""
