"""What to tell the user about a fix: who disagrees, what is amiss, and what to try."""
