"""The shared solver for the method of phases."""

import pytest

import queuesim as qs


def birth_death(up, top):
    return lambda n: [(min(n + 1, top), up), (max(n - 1, 0), 1.0)]


def unlimited(up):
    return lambda state: {(state[0] + 1,): up, (max(state[0] - 1, 0),): 1.0}


@pytest.mark.parametrize(("load", "top"), [(0.1, 100), (0.8, 2000), (1.3, 2000), (3, 300)])
def test_tiny_probabilities_keep_their_digits(load, top):
    law = qs.solve_chain(0, birth_death(load, top))
    ratio = min(load, 1 / load)
    assert law[top if load < 1 else 0] == pytest.approx((1 - ratio) * ratio**top, rel=1e-8, abs=0)


@pytest.mark.parametrize("load", [0.3, 0.99, 0.999])
def test_an_unlimited_queue(load):
    law = qs.solve_chain((0,), unlimited(load), repeats_above=0)
    assert law.mean(lambda state: state[0]) == pytest.approx(load / (1 - load), rel=1e-9)
    assert law[(7,)] == pytest.approx((1 - load) * load**7, rel=1e-9)


def test_a_chain_that_would_fill_in_is_solved_by_iteration():
    """Thirteen independent switches."""
    law = qs.solve_chain(0, lambda bits: [(bits ^ 1 << i, 1.0 if bits >> i & 1 else i + 1.0) for i in range(13)])
    assert law.mean(lambda bits: bits >> 4 & 1) == pytest.approx(5 / 6, rel=1e-9)


def test_transient_states_get_nothing():
    assert dict(qs.solve_chain("a", {"a": {"b": 1}, "b": {"c": 1}, "c": {"b": 3}}.get)) == {
        "a": 0,
        "b": 0.75,
        "c": 0.25,
    }


@pytest.mark.parametrize(
    ("start", "transitions", "above", "error", "message"),
    [
        (0, lambda n: [(n + 1, 1.0)], None, qs.NoExactSolution, "more than 100,000 states. Use simulate"),
        (0, lambda n: [(1, -1.0)], None, qs.InputError, "rate from 0 to 1 must not be negative"),
        (0, lambda n: [] if n else [(1, 1), (2, 1)], None, qs.NoExactSolution, "2 separate sets"),
        ((0,), unlimited(1.0), 0, qs.UnstableSystem, "must be below"),
        ((0,), lambda s: {(s[0] + 1,): 1, (max(s[0] - 1, 0),): min(s[0], 3)}, 0, qs.InputError, "too low"),
        ((0,), lambda s: {(s[0] + 1,): 1, (max(s[0] - 2, 0),): 1}, 1, qs.InputError, "fall by 1 at most"),
    ],
)
def test_refusals(start, transitions, above, error, message):
    with pytest.raises(error, match=message):
        qs.solve_chain(start, transitions, repeats_above=above)
