"""Methods to run, in floating point, on a user's own problem."""
