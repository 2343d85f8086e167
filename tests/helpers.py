"""Shorthands and checks that many tests share."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import queuesim as qs

ROOT = Path(__file__).parent.parent
EQUAL = qs.Linear(per_size=1)
ONE_OR_TWO = qs.Discrete({1: 0.75, 2: 0.25})
both_engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def exp(mean=1.0):
    return qs.Exponential(mean=mean)


def erlang(phases, mean=1.0):
    return qs.Erlang(phases=phases, mean=mean)


def hyper(mean=1.0):
    return qs.HyperExponential(probabilities=[0.8, 0.2], means=[mean / 2, 3 * mean])


def poisson(rate, batch=None):
    return qs.Poisson(rate=rate, batch=batch) if batch else qs.Poisson(rate=rate)


def quietly(call, *args, **options):
    """Call without the warnings of a deliberately short or odd run."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qs.SimulationWarning)
        return call(*args, **options)


def records(model, engine="simpy", **options):
    return quietly(model.simulate, records=True, engine=engine, **options).records


def assert_valid(model, customers=500_000, **options):
    """Simulation agrees with every exact value, within intervals widened for their number."""
    checked = model.validate(customers=customers, seed=1, **options)
    assert checked.passed, checked


def assert_near(estimate, value):
    """Within the 99.99% interval."""
    assert estimate.agrees_with(value, 0.9999), f"{estimate} against {value}"


def assert_same_measures(one, other, rel=1e-7, least=8):
    shared = [name for name in one if name in other]
    assert len(shared) >= least
    for name in shared:
        assert one[name] == pytest.approx(other[name], rel=rel, abs=1e-12), name


def assert_fates(found, **expected):
    for column, values in expected.items():
        np.testing.assert_allclose(found[column], values, rtol=1e-12, atol=0, err_msg=column)
