"""Customers moving through the stations.

`stretch` and `clock` choose the times. `scene`, `stations` and `order` work out who is where, as plain data. `layout`
and `booth` place the stations and the customers in them, and `motion` adds the glides. `picture` draws a frame out of
`shapes`, and `film` makes the files and the notebook's `player`.
"""
