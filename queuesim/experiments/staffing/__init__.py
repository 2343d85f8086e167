"""The parts of `plan_shifts`.

`day` holds the question, and `planner` takes it to an answer, starting from the plan of `erlang`. A `judge` says which
periods of a plan meet the targets: `solved` by exact values, and `simulated` or the faster `quick` by simulation.
`search` finds a plan with a judge that is certain. `tuning` finds one with a judge that simulates, and `confirming`
checks it on fresh runs. `wording` puts the answer into the `report`.
"""
