"""The exact companions of the dual servers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from queuesim import Distribution, solve_chain
from queuesim.numerics import count_table, flow_measures, mean_measures, numbered_measures, period_measures, ratio

# The content, the step of the slot, and the class of the eldest customer ("" until it has been looked at).
State = tuple[int, str, str]


def saturated_servers(a_after_a: float, a_after_b: float) -> dict[str, float]:
    """The paper's chain of section 3.1, through the class of the eldest customer."""
    a_to_b, b_to_a = (1 - a_after_a) * (1 - a_after_b), a_after_b * a_after_a
    eldest_a = b_to_a / (a_to_b + b_to_a) if a_to_b + b_to_a else 0.5
    both = eldest_a * (1 - a_after_a) + (1 - eldest_a) * a_after_b
    return {"A": eldest_a * a_after_a, "B": (1 - eldest_a) * (1 - a_after_b), "both": both}


def global_fcfs(count: Distribution, share_a: float) -> dict[str, float]:
    """The paper's chain, solved directly, which needs no roots and so has no trouble with a double one.

    A slot is taken in steps (one departure, perhaps a second, then the arrivals), so that the content falls
    by one at a time. The law at the slot marks is the law given the first step.
    """
    table, shares = count_table(count), {"A": share_a, "B": 1 - share_a}

    def transitions(state: State) -> Iterator[tuple[State, float]]:
        content, step, eldest = state
        if step == "arrivals":
            for added, chance in enumerate(table.tolist()):
                known = {eldest: 1.0} if eldest or not content + added else shares
                yield from (((content + added, "mark", kind), chance * share) for kind, share in known.items())
        elif step == "second" or content < 2:
            yield (max(content - 1, 0), "arrivals", ""), 1.0
        else:
            yield (content - 1, "arrivals", eldest), shares[eldest]
            yield (content - 1, "second", ""), 1 - shares[eldest]

    law = solve_chain((0, "mark", ""), transitions, repeats_above=1)
    marks = law.levels(lambda state: state[1] == "mark")
    levels = marks / marks.sum()
    behind = levels[1:] @ np.arange(len(levels) - 1)  # All but the eldest are of class A with chance share_a.
    contents = [
        share * behind + law.levels(lambda state, kind=kind: state[1:] == ("mark", kind)).sum() / marks.sum()  # type: ignore[misc]
        for kind, share in shares.items()
    ]
    periods = period_measures(levels[0], levels[1:].sum(), levels[0] * table[1:].sum())
    return _means(count.mean, share_a, contents) | periods | numbered_measures("prob_in_system", levels)


def individual_queues(count: Distribution, share_a: float) -> dict[str, float]:
    """Formulas (18) and (19)."""
    rate, pairs = count.mean, count.moment(2) - count.mean
    contents = [share * rate + share**2 * pairs / (2 * (1 - share * rate)) for share in (share_a, 1 - share_a)]
    return _means(rate, share_a, contents)


def _means(rate: float, share_a: float, contents: list[float]) -> dict[str, float]:
    rates = [share_a * rate, (1 - share_a) * rate]
    measures = flow_measures(rate, rate, 2) | mean_measures(rate, max(sum(contents) - rate, 0.0), rate)
    for name, own_rate, content in zip("AB", rates, contents):
        measures |= {f"mean_in_system[{name}]": content, f"mean_sojourn[{name}]": ratio(content, own_rate)}
        measures[f"mean_wait[{name}]"] = ratio(max(content - own_rate, 0.0), own_rate)
    return measures | numbered_measures("utilization", rates)


def class_approximations(exact: Mapping[str, float], share_a: float) -> dict[str, float]:
    """(13), and the bounds from taking the eldest customer to be of the class never or always.

    The printed bounds take away an eldest customer even when the system is empty. They are lower by
    share * p_0, so the printed upper one fails under a light load.
    """
    content, empty = exact["mean_in_system"], exact["prob_in_system[0]"]
    values: dict[str, float] = {}
    for name, share in (("A", share_a), ("B", 1 - share_a)):
        lower = share * (content - (1 - empty))
        values |= {
            f"approximate_mean_in_system[{name}]": share * content,
            f"lower_bound[{name}]": lower,
            f"upper_bound[{name}]": lower + 1 - empty,
            f"printed_lower_bound[{name}]": share * (content - 1),
            f"printed_upper_bound[{name}]": share * (content - 1) + 1 - empty,
        }
    return values
