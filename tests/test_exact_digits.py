"""Exact values keep a relative 1e-6 for rough densities, tiny tails and loads near 1, or are refused."""

import math

import numpy as np
import pytest
from helpers import EQUAL, erlang, exp, hyper, poisson, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from precise import Polygon, assert_digits, limited_memory, one_server, shortest_first_wait
from scipy import stats

import queuesim as qs
from queuesim.inputs.conversion import as_distribution
from queuesim_models import AllChannelRouter, IndividualQueuesDualServer, MultiServerQueue, ProcessorSharingServer
from queuesim_models.waiting.embedded import solve_embedded
from queuesim_models.waiting.phase_chain import solve_by_phases
from queuesim_models.waiting.queue import Queue

GAP = Polygon(pieces=((0, 0.3, 5, 5), (0.3, 1.1, 1, 1), (2, 2.7, 3, 3)))
TRIANGLE = Polygon(pieces=((0, 0.6, 0, 1), (0.6, 2, 1, 0)))
SPIKE = Polygon(pieces=((0, 1, 1, 1), (1.37, 1.370001, 3e5, 3e5)))
HISTOGRAM = stats.rv_histogram(([1.5, 0.8, 0, 2.1], [0, 0.3, 1.1, 2, 2.7]), density=False)


@pytest.mark.parametrize(
    ("law", "same"), [(HISTOGRAM, GAP), (stats.triang(0.3, scale=2), TRIANGLE), (GAP, GAP), (SPIKE, SPIKE)]
)
@pytest.mark.parametrize("load", [0.01, 0.999999])
def test_one_server_with_a_rough_density(law, same, load):
    model = MultiServerQueue(poisson(rate := load / same.mean), service=law)
    assert_digits(model.exact(), {"mean_wait": rate * same.moment(2) / (2 * (1 - load))})
    assert_digits(model.replace(waiting_room=29).exact(), one_server(same, rate, 30), least=34)
    assert_digits(model.replace(discipline="shortest").exact(), {"mean_wait": shortest_first_wait(same, rate)})


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(1, 999), st.integers(0, 9), st.integers(1, 9)), min_size=1, max_size=4))
def test_any_polygon(steps):
    ends = np.cumsum([0] + [width for width, _, _ in steps]).tolist()
    law = Polygon(pieces=tuple((a, b, *step[1:]) for a, b, step in zip(ends, ends[1:], steps)))
    found = MultiServerQueue(poisson(0.7 / law.mean), service=law, waiting_room=9).exact()
    assert_digits(found, one_server(law, 0.7 / law.mean, 10), least=14)


@pytest.mark.parametrize("law", [GAP, TRIANGLE])
def test_a_limited_memory_with_a_rough_density(law):
    found = ProcessorSharingServer(poisson(0.5), size=law, service=EQUAL, memory=3).exact()
    assert_digits(found, limited_memory(law, 0.5, 3, most=14), least=5)


def test_round_sizes_that_fill_the_memory_among_others_are_refused():
    size = qs.Empirical([*np.random.default_rng(1).exponential(size=3000), *[1.0] * 100])
    with pytest.raises(qs.NoExactSolution, match="no common unit"):
        ProcessorSharingServer(poisson(0.5), size=size, service=EQUAL, memory=3).exact()


def test_a_million_samples():
    samples = np.random.default_rng(1).lognormal(size=1_000_000)
    rate = 0.99 / samples.mean()
    expected = {
        "mean_wait": rate * np.mean(samples**2) / 0.02,
        "prob_in_system[1]": 0.01 * (1 / np.exp(-rate * samples).mean() - 1),
    }
    assert_digits(MultiServerQueue(poisson(rate), service=qs.Empirical(samples)).exact(), expected, least=2)


def test_a_tiny_queue_in_erlang_a():
    queue = sum((n - 35) * math.exp(-2) * 2.0**n / math.factorial(n) for n in range(36, 99))
    found = MultiServerQueue(poisson(2), service=exp(), servers=35, patience=exp()).exact()
    assert_digits(found, {"mean_in_queue": queue, "abandon_probability": queue / 2}, least=2)


def test_balking_is_asked_only_about_numbers_that_occur():
    model = MultiServerQueue(poisson(2 / 12), service=exp(8), balking=lambda down: down / 2)
    assert_digits(model.exact(), {"mean_in_system": 28 / 29})


def test_a_list_for_balking_near_load_one():
    found = MultiServerQueue(poisson(2 * 0.999999), service=exp(), balking=[0.5, 0.5, 0.5]).exact()
    assert_digits(found, {"mean_in_system": 999_999, "loss_probability": 0.5, "wait_probability": 0.999999}, least=3)


def test_a_queue_that_outgrows_its_balking_is_soon_refused(monkeypatch):
    monkeypatch.setattr("queuesim_models.waiting.birth_death.MOST_LEVELS", 8000)
    with pytest.raises(qs.NoExactSolution, match="beyond 1,024 customers, and may be unstable"):
        MultiServerQueue(poisson(2), service=exp(), balking=lambda present: 0.1).exact()


@pytest.mark.parametrize("changes", [{}, {"servers": 2, "patience": exp(3)}, {"waiting_room": 2}])
def test_a_simulation_counts_interrupted_customers_in_the_queue(changes):
    classes = {"a": qs.CustomerClass(share=0.5), "b": qs.CustomerClass(share=0.5, priority=1)}
    model = MultiServerQueue(poisson(0.8), service=exp(), classes=classes, preemptive=True, **changes)
    found = quietly(model.simulate, until=2000, windows=1, seed=1)
    assert found["mean_in_system"].mean == pytest.approx(found["mean_in_queue"].mean + found["mean_busy_servers"].mean)


def test_interrupted_customers_are_in_the_queue():
    classes = {"a": qs.CustomerClass(share=0.5), "b": qs.CustomerClass(share=0.5, priority=1)}
    found = MultiServerQueue(poisson(0.8), service=exp(), classes=classes, preemptive=True).exact()
    assert_digits(found, {"mean_in_queue": 3.2, "mean_in_system": 4, "mean_wait": (2 / 3 + 20 / 3) / 2}, least=3)


def test_phases_within_a_millionth_of_load_one():
    load = 0.999999
    ratio = (1 + 4 * load - math.sqrt(1 + 8 * load)) / 2
    found = MultiServerQueue(qs.Renewal(gap=erlang(2, 1 / load)), service=exp()).exact()
    assert_digits(found, {"mean_wait": ratio / (1 - ratio), "prob_in_system[0]": 1 - load}, least=2)


@pytest.mark.parametrize("batch", [None, stats.poisson(2)])
def test_a_rare_overload_by_two_solvers(batch):
    queue = Queue(poisson(0.001, batch), erlang(2, 0.7), 1, math.inf, hyper(), 40, 10)
    assert 0 < solve_embedded(queue)["overload_fraction"] < 1e-20
    assert_digits(solve_embedded(queue), solve_by_phases(queue), least=40)


def test_light_loads_lose_no_digits():
    assert_digits(
        AllChannelRouter(qs.Renewal(gap=exp(1e13), batch={0: 0.5, 1: 0.5}), channels=[exp()] * 3).exact(),
        {"loss_probability": 0.5e-13 / 3},
    )
    assert_digits(MultiServerQueue(poisson(1e-13), service=qs.Deterministic(1)).exact(), {"wait_probability": 1e-13})
    found = IndividualQueuesDualServer(qs.Slotted(poisson(1e-12)), share_a=0.5).exact()
    assert_digits(found, {"mean_in_queue": 0.25e-24})


@pytest.mark.parametrize(
    ("size", "function", "mean"),
    [
        (qs.Uniform(low=0, high=2), lambda sizes: np.ceil(100 * sizes) / 100, 1.005),
        (exp(), lambda sizes: sizes**-0.5, math.pi**0.5),
        (qs.Pareto(shape=2.1, mean=1), lambda sizes: sizes**2, 1.1**2 / 0.21),
        (GAP, lambda sizes: np.where((sizes > 1.1) & (sizes < 2), np.nan, sizes), GAP.mean),
    ],
)
def test_service_functions_near_load_one(size, function, mean):
    model = ProcessorSharingServer(poisson(0.99999 / mean), size=size, service=lambda sizes, rng: function(sizes))
    assert_digits(model.exact(), {"mean_in_system": 99_999})


def test_a_chain_with_two_modes_and_a_deep_valley():
    law = qs.solve_chain(0, lambda n: [(min(n + 1, 800), 0.1 if n < 400 else 10), (max(n - 1, 0), 1)])
    assert [law[0], law[800]] == pytest.approx([0.45, 0.45], rel=1e-9)


def test_the_far_tail_of_an_unlimited_chain():
    def solved(load):
        return qs.solve_chain((0,), lambda s: {(s[0] + 1,): load, (max(s[0] - 1, 0),): 1}, repeats_above=0)

    law = solved(0.5)
    assert [2 * law[(300,)], law.mean(lambda s: s[0] >= 300)] == pytest.approx([0.5**300] * 2, rel=1e-9, abs=0)
    assert solved(0.999999).mean_level() == pytest.approx(999_999, rel=1e-7)
    with pytest.raises(qs.NoExactSolution, match="30,000,000 states"):
        solved(0.999999).levels()


def test_transitions_are_asked_only_about_states_that_occur():
    def pairs(state):
        """Customers come in pairs, and the phase says whether their number is odd."""
        present, odd = state
        assert present % 2 == odd
        return {(present + 2, odd): 0.25, (present - 1, 1 - odd): float(present > 0)}

    assert qs.solve_chain((0, 0), pairs, repeats_above=0).mean_level() == pytest.approx(1.5)


def test_scipy_rounding_at_a_cut_and_shifted_counts():
    assert as_distribution("law", stats.truncnorm(-0.7 / 0.3, math.inf, loc=0.7, scale=0.3)).support[0] == 0
    law = as_distribution("law", stats.poisson(2, loc=0.1))
    values, chances = law.atoms()
    assert values @ chances == pytest.approx(2.1, rel=1e-12)
    assert law.sample(np.random.default_rng(1), 100) % 1 == pytest.approx(0.1)


def test_scipy_false_means_and_moments():
    for shape in (0.4, 0.8):
        with pytest.raises(qs.InputError, match="finite mean"):
            as_distribution("law", stats.invweibull(shape))
    assert as_distribution("law", stats.invweibull(1.01)).moment(3) == math.inf
    assert as_distribution("law", stats.invweibull(2.01)).moment(2) == pytest.approx(math.gamma(1 - 2 / 2.01))


@pytest.mark.skipif(not hasattr(stats, "truncate"), reason="needs scipy 1.15")
def test_a_truncated_random_variable_is_not_integrated_point_by_point(monkeypatch):
    law, same = 2 * stats.truncate(stats.Normal(mu=1, sigma=2), lb=0), stats.truncnorm(-0.5, math.inf, loc=2, scale=4)
    monkeypatch.delattr(type(law), "_ccdf_dispatch")
    found, expected = (MultiServerQueue(poisson(0.2), service=each, waiting_room=9).exact() for each in (law, same))
    assert_digits(found, expected, least=10)


def own_discrete(pmf, low=0):
    return type("Own", (stats.rv_discrete,), {"_pmf": lambda self, k: pmf(k)})(a=low)


def test_a_discrete_law_of_your_own_is_added_up_to_its_end():
    slow = own_discrete(lambda k: 0.001 * 0.999**k)
    wait = 0.0009 * (0.999 / 1e-6 + 999**2) / 2 / (1 - 0.0009 * 999)
    assert_digits(MultiServerQueue(poisson(0.0009), service=slow()).exact(), {"mean_wait": wait})
    apart = own_discrete(lambda k: np.where((k == 1) | (k == 5000), 0.5, 0.0))
    assert as_distribution("law", apart(loc=0.5)).mean == pytest.approx(2501)
    heavy = as_distribution("law", own_discrete(lambda k: 4 / k / (k + 1.0) / (k + 2.0), low=1))
    assert (heavy.mean, heavy.moment(2)) == (pytest.approx(2, rel=1e-9), math.inf)
    with pytest.raises(qs.InputError, match="^the moment.*do not add up to 1"):
        as_distribution("law", own_discrete(lambda k: 0.6**k))


@pytest.mark.filterwarnings("error")
def test_scipys_complaints_about_far_values_stay_inside():
    law = stats.ncf(27, 27, 0.416)
    wait = 0.5 * law.moment(2) / 2 / (1 - 0.5 * law.mean())
    assert_digits(MultiServerQueue(poisson(0.5), service=law).exact(), {"mean_wait": wait})
