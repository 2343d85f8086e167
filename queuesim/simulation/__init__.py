"""Running a model: the plan of a run, its totals, and the estimates made from them."""
