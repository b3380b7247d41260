"""The mutable storage in which the kernels evaluate a model, with its solver and the user's functions."""
