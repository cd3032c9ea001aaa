"""The catalogue of methods, written on the modelling language."""
