"""How nodes find the boxes among themselves: in a runtime of ours, or as agents in yours."""
