"""The general kernel: stations with all their parts, and the routes between them.

It does what the SimPy resources and a network's process do, step for step and in the same order, so that every tie
falls the same way. Each file names the code that it mirrors.
"""
