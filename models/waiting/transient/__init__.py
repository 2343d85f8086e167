"""Exact values over time: a Markov chain for M(t)/M/n(t), and an integral for M(t)/G/infinity."""
