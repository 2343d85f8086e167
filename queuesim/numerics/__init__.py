"""Numerical tools that exact solvers share."""
