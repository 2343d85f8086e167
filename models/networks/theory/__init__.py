"""What is known of a network without simulating it: its stability, its exact measures and an approximation."""
