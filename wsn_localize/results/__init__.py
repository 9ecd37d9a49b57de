"""What a run returns: each fix with its status and box, as records, as columns and as JSON."""
