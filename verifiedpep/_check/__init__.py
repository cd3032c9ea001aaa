"""The checker: from a certificate and the exact problem to a proved interval.

It does no search and imports no solver, NumPy or SciPy. A ball comparison is false when it is
undecided, so every rule here accepts on a positive test alone.
"""
