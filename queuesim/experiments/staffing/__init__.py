"""The parts of `plan_shifts`.

A `Day` holds the question. A judge says which periods of a plan meet the targets, by exact values or by simulation.
`search` finds a plan with a judge that is certain, and `tuning` with one that simulates. `report` tells the answer.
"""
