"""The modelling language: vectors, expressions, classes, functions and problems."""
