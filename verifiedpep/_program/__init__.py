"""A problem as data (`statement`), and the convex program that it stands for (`program`)."""
