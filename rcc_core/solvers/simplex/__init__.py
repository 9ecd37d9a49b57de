"""Branch and bound over a dense, lexicographic dual simplex.

No test here has an absolute tolerance. Each number is compared with the terms that it was summed
from, so the units of a row or a variable, and the width of the domain, change no verdict. The size
of those terms is called a number's *magnitude*. Start at `solver.py`.
"""
