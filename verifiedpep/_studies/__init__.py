"""Studies: a method over a grid of parameters, judged against a claim, as tables and plots."""
