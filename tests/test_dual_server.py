"""Global FCFS and individual queues."""

import numpy as np
import pytest
from helpers import assert_near, assert_valid, records
from numpy.polynomial import Polynomial
from scipy import stats

import queuesim as qs
from queuesim_models import GlobalFCFSDualServer, IndividualQueuesDualServer


def dual(rate, share, system=GlobalFCFSDualServer, **more):
    return system(qs.Slotted(count=qs.Geometric(mean=rate)), share_a=share, **more)


def limit(share):
    return 1 + share * (1 - share) / (1 - 2 * share * (1 - share))


def formula_12(model, solved):
    count, mixed = model.arrivals.batch, model.share_a * (1 - model.share_a)
    rate, p0, p1 = count.mean, solved["prob_in_system[0]"], solved["prob_in_system[1]"]
    top = 2 * mixed * ((1 - p0) * (3 * rate - 2) + p1 * (1 - rate)) + 2 * rate * (1 - rate)
    return (top + (1 - 2 * mixed) * (count.moment(2) - rate)) / (2 * (1 - rate - mixed * (1 - 2 * rate)))


@pytest.mark.parametrize(
    ("rate", "share", "values"),
    [(1.0, 0.5, [0.267949, 2.732051, 1.366025]), (1.2, 0.3, [0.097923, 9.517379, 2.740245])],
)
def test_the_check_values(rate, share, values):
    found = dual(rate, share).exact()
    assert [found[name] for name in ("prob_in_system[0]", "mean_in_system", "mean_in_system[A]")] == pytest.approx(
        values, abs=5e-7
    )


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.7])
@pytest.mark.parametrize("load", [0.01, 0.6, 0.9995])
def test_formula_12_and_symmetry_up_to_the_limit(share, load):
    model = dual(load * limit(share), share)
    found, mirrored = model.exact(), dual(load * limit(share), 1 - share).exact()
    assert found["mean_in_system"] == pytest.approx(formula_12(model, found), rel=1e-7)
    assert found["mean_in_system"] == pytest.approx(mirrored["mean_in_system"], rel=1e-7)
    assert found["mean_in_system[B]"] == pytest.approx(mirrored["mean_in_system[A]"], rel=1e-7)
    assert found["mean_in_system[A]"] == pytest.approx(mirrored["mean_in_system[B]"], rel=1e-7)


def test_a_double_root_and_no_empty_slot():
    """With no slot empty of arrivals, z = 0 is a double root of the denominator of (11)."""
    arrivals, z, mixed = Polynomial([0, 0.8, 0.2]), Polynomial([0, 1]), 0.21
    denominator = z**3 - z**2 * arrivals + mixed * arrivals * (arrivals - 2) * z + mixed * arrivals**2
    assert denominator.coef[:2].tolist() == [0, 0]
    model = GlobalFCFSDualServer(qs.Slotted(count={1: 0.8, 2: 0.2}), share_a=0.3)
    found = model.exact()
    assert found["prob_in_system[0]"] == 0
    assert found["mean_in_system"] == pytest.approx(formula_12(model, found))
    assert_valid(model, customers=250_000)


def test_one_arrival_in_every_slot_never_waits():
    assert GlobalFCFSDualServer(qs.Slotted(count=1), share_a=0.3).exact()["mean_sojourn"] == pytest.approx(1)


@pytest.mark.parametrize("system", [GlobalFCFSDualServer, IndividualQueuesDualServer])
@pytest.mark.parametrize(
    ("count", "share"),
    [
        (qs.Geometric(mean=1.1), 0.3),
        (stats.poisson(1.2), 0.5),
        (qs.Poisson(rate=0.7), 0),
        ({0: 0.75, 3: 0.25}, 1),
    ],
)
def test_simulation_agrees_with_theory(system, count, share):
    assert_valid(system(qs.Slotted(count=count), share_a=share), customers=400_000)


def test_the_limits_are_in_the_message():
    with pytest.raises(qs.UnstableSystem, match="rate is 1.5, and must be below 1.5"):
        dual(1.5, 0.5).exact()
    with pytest.raises(qs.UnstableSystem, match="must be below 1.25"):
        dual(1.3, 0.2, IndividualQueuesDualServer).exact()


def test_the_saturated_chain():
    scale = 1 - 2 * 0.3 * 0.7
    assert dual(1, 0.3).saturated_servers() == pytest.approx(
        {"A": 0.3**3 / scale, "B": 0.7**3 / scale, "both": 0.21 / scale}
    )


@pytest.mark.parametrize(("share", "correlation"), [(0.5, 0), (0.3, 0.6), (0.4, -0.5)])
def test_saturated_throughput(share, correlation):
    model = dual(2, share, class_correlation=correlation)
    with pytest.warns(qs.SimulationWarning, match="unstable"):
        result = model.simulate(customers=400_000, seed=1)
    assert_near(result["throughput"], 1.5 if share == 0.5 else model.stability().limit)


@pytest.mark.parametrize("correlation", [0.7, -0.4])
def test_markov_classes_have_their_share_and_correlation(correlation):
    kinds = records(dual(0.5, 0.3, class_correlation=correlation), "compiled", customers=200_000, seed=1)["kind"]
    error = (0.21 * (1 + correlation) / (1 - correlation) / len(kinds)) ** 0.5
    assert 1 - kinds.mean() == pytest.approx(0.3, abs=4 * error)
    assert np.corrcoef(kinds[1:], kinds[:-1])[0, 1] == pytest.approx(correlation, abs=4 / len(kinds) ** 0.5)


def test_random_service_with_one_class_is_the_slotted_single_server():
    model = dual(0.4, 1, service={1: 0.5, 3: 0.5})
    work_square = 0.4 * 1 + (2 * 0.4**2 + 0.4) * 2**2
    assert_near(model.simulate(customers=400_000, seed=1)["mean_wait"], (work_square - 0.8) / (2 * 0.2) + 0.4 * 2)
    with pytest.raises(qs.NoExactSolution):
        model.exact()


@pytest.mark.parametrize("rate", [0.2, 1.2])
def test_approximations_have_their_own_names(rate):
    model = dual(rate, 0.3)
    near, solved = model.class_approximations(), model.exact()
    exact = solved["mean_in_system[A]"]
    assert near["approximate_mean_in_system[A]"] == pytest.approx(0.3 * solved["mean_in_system"])
    assert near["printed_lower_bound[A]"] <= near["lower_bound[A]"] <= exact <= near["upper_bound[A]"]
    assert (near["printed_upper_bound[A]"] < exact) == (rate == 0.2)
