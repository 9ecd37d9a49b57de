"""Pictures of a result, and the HTML page. Nothing else in the package imports matplotlib."""
