"""The command `wsn-localize`. Its modules import nothing heavy until a command runs."""
