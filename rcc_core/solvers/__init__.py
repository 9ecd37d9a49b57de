"""Local solvers: the paper's `SolveMIP` behind one protocol."""
