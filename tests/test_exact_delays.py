"""Exact service levels and quantiles: their values, and how the rest of queuesim uses them."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from click.testing import CliRunner
from helpers import erlang, exp, poisson, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import queuesim as qs
from queuesim.cli.main import cli
from queuesim.numerics import Chances, Delays, TimeLaw, exponential_delays
from queuesim.results.agreement import agrees
from queuesim_models import MultiServerQueue, ProcessorSharingServer

Q, D = MultiServerQueue, qs.Deterministic
CALLS = Q(poisson(10 / 3), service=exp(3), servers=13)
RANKS = {"a": qs.CustomerClass(share=0.4), "b": qs.CustomerClass(share=0.6, priority=1)}


def test_erlang_c_staffing():
    found = [CALLS.replace(servers=agents).exact()["service_level[0.33]"] for agents in (13, 14)]
    assert found == pytest.approx([0.795, 0.888], abs=5e-4)
    large = Q(poisson(500 / 180), service=exp(180))
    sized = qs.find_capacity(large, "servers", at_least={"service_level[20]": 0.9})
    assert (sized.value, sized.method) == (514, "exact")


@settings(max_examples=20)
@given(st.integers(1, 4), st.integers(1, 6), st.sampled_from([None, 0.3, 40]), st.sampled_from([math.inf, 9]))
def test_the_laws_agree_with_the_chain_of_one_customer(servers, room, patience, population):
    arrivals = poisson(3) if math.isinf(population) else qs.FiniteSource(population=population, idle=exp(2))
    found = Q(arrivals, service=exp(), servers=servers, waiting_room=room, patience=patience and exp(patience)).exact()
    seen = np.array(found.series("prob_in_system"))
    seen *= 1 - np.arange(len(seen)) / population
    seen, gives_up = seen / seen.sum(), 1 / (patience or math.inf)
    start = np.append(seen[:servers].sum(), seen[servers:-1])  # in service, or at each place in the line
    forward = servers + gives_up * np.arange(len(start) - 1)
    rates = np.diag(forward, -1) - np.diag(np.append(0, forward + gives_up))
    assert found["service_level[0.7]"] == pytest.approx((start @ linalg.expm(0.7 * rates))[0], rel=1e-9)
    rates[0, 0] = -1
    for name, first in (("wait_quantile[0.999]", 1), ("sojourn_quantile[0.999]", 0)):
        left = (start @ linalg.expm(found[name] * rates))[first:].sum() / start.sum()
        assert left == pytest.approx(0.001, rel=1e-7)


@pytest.mark.parametrize(("shape", "load"), [(0.3, 0.7), (2.5, 0.01), (2.5, 0.98)])
def test_general_service_agrees_with_the_inverted_transform(shape, load):
    def service(s):
        return (1 + s / shape) ** -shape

    def wait(s):
        return (1 - load) / (s - load + load * service(s))

    found = Q(poisson(load), service=qs.Gamma(shape=shape, mean=1)).exact()
    for time in (1e-3, 2, 60):
        assert found[f"service_level[{time}]"] == pytest.approx(float(mpmath.invertlaplace(wait, time)), rel=1e-7)
    stay = found["sojourn_quantile[0.99]"]
    assert float(1 - mpmath.invertlaplace(lambda s: wait(s) * service(s), stay)) == pytest.approx(0.01, rel=1e-6)


@pytest.mark.parametrize("service", [D(0.7), qs.Discrete({0: 0.5, 0.7: 0.5})])
def test_atoms_agree_with_erlangs_formula_even_at_its_kinks(service):
    def within(time):  # A service of no length changes no wait.
        return 0.3 * sum(
            (0.7 * k - time) ** k / math.factorial(k) * math.exp(time - 0.7 * k) for k in range(int(time / 0.7) + 1)
        )

    found = Q(poisson(0.7 / service.mean), service=service).exact()
    for time in (0, 0.3, 0.7, 1.4, 5):
        assert found[f"service_level[{time}]"] == pytest.approx(within(time), rel=1e-7)
    assert within(found["wait_quantile[0.9]"]) == pytest.approx(0.9, rel=1e-7)
    assert found["wait_quantile[0.3]"] == 0
    assert found["sojourn_quantile[0.1]"] == service.support[0]


@pytest.mark.parametrize(
    ("model", "whose"),
    [
        (Q(poisson(4), service=D(1), servers=5), ""),
        (Q(qs.Renewal(gap=D(1)), service=exp(2), servers=3), ""),
        (Q(qs.Renewal(gap=erlang(2)), service=exp(2), servers=2, waiting_room=3), ""),
        (Q(poisson(2), service=exp(), servers=2, balking=[0, 0, 0.2, 0.3, 0.6]), ""),
        (Q(poisson(1.2), service=exp(), servers=2, discipline="lifo"), ""),
        (Q(poisson(1.2), service=exp(), servers=2, classes=RANKS), "b"),
        (Q(poisson(1.2), service=exp(), servers=2, classes=RANKS, discipline="lifo"), "b"),
    ],
)
def test_the_laws_have_the_means_that_are_found_otherwise(model, whose):
    found = model.exact()
    for time in ("wait", "sojourn"):
        law = found.delays(whose).law(time)
        area = sum(
            integrate.fixed_quad(np.vectorize(lambda t, law=law: law.chances(t).beyond), low, high, n=10)[0]
            for low, high in zip([*range(12), *range(12, 400, 8)], [*range(1, 12), *range(12, 408, 8)])
        )
        assert area == pytest.approx(found[f"mean_{time}[{whose}]" if whose else f"mean_{time}"], rel=1e-7)


def test_the_lower_class_agrees_with_a_first_passage():
    found = Q(poisson(1.2), service=exp(), servers=2, classes=RANKS).exact()
    rates = 2 * np.eye(80, k=-1) + 0.48 * np.eye(80, k=1) - 2.48 * np.eye(80)
    beyond = found["wait_probability"] * (0.4 * 0.6 ** np.arange(80) @ linalg.expm(3 * rates)).sum()
    assert 1 - found["service_level[b][3]"] == pytest.approx(beyond, rel=1e-8)
    shares = 0.4 * found["service_level[a][3]"] + 0.6 * found["service_level[3, b]"]
    assert found["service_level[3]"] == pytest.approx(shares)


@pytest.mark.parametrize(
    "model",
    [
        CALLS.replace(discipline="random"),
        CALLS.replace(discipline="lifo", waiting_room=5),
        CALLS.replace(discipline="lifo", patience=exp()),
        CALLS.replace(classes=RANKS, waiting_room=5),
        CALLS.replace(classes=RANKS, discipline="random"),
        Q(poisson(0.5), service=D(1), discipline="lifo"),
        Q(poisson(0.5), service=exp(), discipline="shortest"),
        Q(poisson(0.5), service=D(1), classes=RANKS),
        Q(poisson(0.3, qs.Discrete({1: 0.5, 2: 0.5})), service=exp()),
        ProcessorSharingServer(poisson(0.5), service=exp()),
    ],
)
def test_another_order_never_gets_the_values_of_first_come(model):
    found = model.exact()
    assert "mean_sojourn" in found
    assert not any(name in found for name in ("sojourn_quantile[0.9]", "wait_quantile[0.9]", "service_level[1]"))
    with pytest.raises(qs.UnknownMeasure, match="not known"):
        found["wait_quantile[0.9]"]


def test_a_value_that_misses_six_digits_is_refused():
    rough = TimeLaw(lambda time: Chances.of_tail(math.exp(-time), error=1e-8), 1.0)
    found = qs.Exact({}).with_delays(Delays(rough))
    assert found["wait_quantile[0.5]"] == pytest.approx(math.log(2))
    for name in ("wait_quantile[0.9999]", "service_level[1e-5]"):
        with pytest.raises(qs.UnknownMeasure, match="1e-6"):
            found[name]
    with pytest.raises(qs.UnknownMeasure, match="between 0 and 1"):
        found["wait_quantile[80]"]


def test_a_users_solver_gives_laws_by_name():
    class Desk(qs.Model):
        service: qs.Distribution

        def exact(self):
            return qs.Exact({}).with_delays({"desk,gold": exponential_delays(0.5, 0.5, 0.5, 1)})

    found = Desk(poisson(0.5), service=exp()).exact()
    assert found["sojourn_quantile[desk,gold][0.9]"] == pytest.approx(stats.expon(scale=2).ppf(0.9))
    assert "sojourn_quantile[0.9]" not in found


def test_what_was_asked_for_is_listed_and_saved(tmp_path):
    found = CALLS.exact()
    assert "wait_quantile[0.8]" in found
    values = {name: found["service_level[0.50]"] for name in found}  # A lookup does not disturb a loop.
    found.save(tmp_path / "exact.json")
    for copy in (qs.load(tmp_path / "exact.json"), pickle.loads(pickle.dumps(found))):
        assert copy["service_level[0.5]"] == values["mean_wait"]
        with pytest.raises(qs.UnknownMeasure, match="asked for before"):
            copy["wait_quantile[0.8]"]


def test_validate_judges_them_and_keeps_them(tmp_path):
    checked = quietly(CALLS.validate, customers=40_000, seed=1, measures=["service_level[1]"])
    assert checked.passed
    assert all(checked.verdicts[name] for name in ("service_level[1]", "wait_quantile[0.5]", "sojourn_quantile[0.9]"))
    checked.save(tmp_path / "checked.json")
    assert qs.load(tmp_path / "checked.json").verdicts == checked.verdicts
    stay = checked.result["sojourn_quantile[0.5]"]
    assert agrees("sojourn_quantile[0.5]", stay, 1.5 * stay.mean, 0.9999) is False
    assert agrees("wait_quantile[0.5]", checked.result["wait_quantile[0.5]"], 0.01, 0.9999) is None  # on the atom at 0


def test_a_sweep_tabulates_them_through_workers_and_when_it_resumes(tmp_path):
    expected = [CALLS.replace(servers=agents).exact()["service_level[0.33]"] for agents in (13, 14)]
    for jobs in (2, 1):
        swept = qs.sweep(
            CALLS, servers=[13, 14], measures="service_level[0.33]", simulate=False, jobs=jobs, out=tmp_path
        )
        assert [row["exact"] for row in swept.table] == expected
    other = qs.sweep(CALLS, servers=[13, 14], measures="wait_quantile[0.9]", simulate=False, jobs=1, out=tmp_path)
    usual = quietly(qs.sweep, CALLS, servers=[13], customers=2000, seed=1, jobs=1)
    assert other.table[0]["exact"] == usual["wait_quantile[0.9]"][0]["exact"] > 0


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("solve --measure service_level[0.33] --measure wait_quantile[0.8]", "wait_quantile[0.8]"),
        ("run --customers 5000 --seed 1 --measure service_level[0.33]", "service_level[0.33]"),
        ("validate --customers 20000 --seed 1 --measure service_level[0.33]", "service_level[0.33]"),
        ("sweep --vary servers=13,14 --exact-only --measure service_level[0.33]", "0.88"),
        ("size servers --at-least service_level[0.33]=0.8", "14"),
    ],
)
def test_the_command_line(command, shown):
    verb, *rest = command.split()
    done = quietly(
        CliRunner().invoke, cli, [verb, "M/M/13", *rest, "--arrival-rate", "3.333333", "--service-mean", "3"]
    )
    assert done.exit_code == 0, done.exception
    assert shown in done.output
