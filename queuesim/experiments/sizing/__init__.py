"""The parts of `find_capacity`.

`targets` and `axis` say what is asked. `judge` makes a `trial` of one value, with the `runs` that it may use and the
`evidence` that they give, or for a tiny loss with `rare`. `search` chooses the values, `findings` holds what follows
from the trials and from `theory`, and `wording` puts that into the `report`.
"""
