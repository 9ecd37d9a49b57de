"""A run that goes on: lines from a pipe, a device or a broker, and fixes to whoever wants them."""
