"""Customers moving through the stations.

`stretch` chooses the times, and `scene` works out who is where, as plain data. `layout` and `booth` place the stations
and the customers in them, `motion` adds the glides, `picture` draws a frame, and `film` makes files and a `player`.
"""
