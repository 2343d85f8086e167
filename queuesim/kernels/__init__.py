"""Compiled kernels that serve many models. Importing one of them imports numba."""
