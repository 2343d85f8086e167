"""Questions that take more than one run. Each has a module, and the three hardest have a folder of parts too.

- `sweep` and `sensitivity` make a list of `points`, each a model that is both simulated and solved.
- `compare` sets two models side by side, and `textbook` a replayed log beside its textbook model.
- `capacity` finds the least that is enough, with the parts in `sizing`.
- `plan_shifts` finds it for each period of a day, with those in `staffing`.
- `rare_event` estimates tiny losses, with those in `rare`.

`arguments` has the checks that they share.
"""
