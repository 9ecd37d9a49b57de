"""Which zones a target is in, surely or possibly. Start at `verdicts.py`."""
