"""Files and streams: loading a scenario, following a pipe, and saving results."""
