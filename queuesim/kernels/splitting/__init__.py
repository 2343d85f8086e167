"""The compiled side of `rare_event`.

A particle is one row of numbers: a system's state, as `engines.particle` lays it out. `draws` gives its inputs,
`moves` takes it through some arrivals, `scoring` says how near it is to a loss, and `stages` runs many of them.
"""
