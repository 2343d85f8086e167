"""The parts of `rare_event`.

`system` reads the model, and `laws` tabulates its inputs. `scores` says how near to a loss a state is, with the
`cumulants` of those inputs. `particles` makes one unbiased estimate by splitting, and `rounds` repeats it.
"""
