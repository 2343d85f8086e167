"""What simulations and solvers return, and how it is shown and stored."""
