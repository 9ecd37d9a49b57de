"""The lowest point of half-spaces, balls and ball exteriors in two or three dimensions.

The optimum lies on at most d surfaces, as an extreme point of their intersection. The kernel
lists those *vertices* for a small working set, takes the lowest that fits, and adds the constraint
that it violates most, until none is left. That needs no convexity, and it allows for outliers.

Sheets and ranges to polygons enter only through *cuts*: half-spaces and spheres that all their
points meet, but the lowest vertex does not. So stopping early can only lower the optimum.

The *walls* are the 2d sides of the problem's domain. Start at `solver.py`.
"""
