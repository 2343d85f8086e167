"""What a run has not yet met of its inputs: shifts, breakdowns, batches, services and recorded values."""

import pytest
import simpy
from helpers import exp, poisson

import queuesim as qs
from queuesim_models import Flow, MultiServerQueue, Network, Node

pytestmark = pytest.mark.filterwarnings("ignore::queuesim.SimulationWarning")
RARE_REPAIRS = qs.Breakdowns(uptime=exp(1e7), repair=exp(1e4))
SLOW_SHIFTS = qs.Shifts(starts=[0, 1e5], servers=[2, 1], period=2e5)
RARE_BATCHES = qs.Poisson(rate=0.4, batch={1: 1 - 1e-6, 5000: 1e-6})
RARE_SERVICE = qs.HyperExponential(probabilities=[1 - 1e-6, 1e-6], means=[1, 3000])


def run(model, **options):
    return model.simulate(**{"customers": 3000, "seed": 1} | options)


def station(arrivals=None, **more):
    return MultiServerQueue(arrivals or poisson(0.3), **{"service": exp()} | more)


def node(**more):
    return Network(poisson(0.3), nodes={"a": Node(**{"service": exp()} | more)})


@pytest.mark.parametrize(
    ("model", "names", "caution"),
    [
        (station(breakdowns=RARE_REPAIRS), ["mean_sojourn", "downtime"], "few breakdowns"),
        (node(breakdowns=RARE_REPAIRS), ["mean_sojourn", "mean_wait[a]", "downtime[a]"], "few breakdowns"),
        (station(servers=SLOW_SHIFTS), ["mean_wait", "mean_on_duty"], "few periods of the shifts"),
        (node(servers=SLOW_SHIFTS), ["mean_wait", "utilization[a]"], "few periods of the shifts"),
        (station(RARE_BATCHES), ["mean_wait"], "heavy tail"),
        (Network(nodes=node().nodes, classes={"x": Flow(arrivals=RARE_BATCHES)}), ["mean_wait[a]"], "heavy tail"),
        (node(service=RARE_SERVICE), ["mean_wait[a]", "mean_sojourn"], "heavy tail"),
        (
            Network(nodes={"a": Node(service={"x": RARE_SERVICE})}, classes={"x": Flow(arrivals=poisson(0.3))}),
            ["mean_wait[a]"],
            "heavy tail",
        ),
    ],
)
def test_what_the_run_never_met_is_said(model, names, caution):
    result = run(model)
    assert [result[name].caution for name in names] == [caution] * len(names)
    assert "Try about customers=" in " ".join(result.warnings)


@pytest.mark.parametrize(
    "model",
    [
        station(breakdowns=qs.Breakdowns(uptime=exp(10), repair=exp(0.5))),
        station(servers=qs.Shifts(starts=[0, 5], servers=[2, 1], period=10)),
        station(qs.Poisson(rate=0.2, batch={1: 0.5, 2: 0.5})),
    ],
)
def test_quick_changes_get_no_warning(model):
    assert not run(model, customers=6000).warnings


def test_replications_need_whole_periods():
    model = station(poisson(5), servers=qs.Shifts(starts=[0, 5], servers=[6, 1], period=10), waiting_room=0)
    whole, broken = (run(model, customers=None, warmup=10, until=end, replications=20, jobs=1) for end in (30, 25))
    assert whole["loss_probability"].caution != broken["loss_probability"].caution == "few periods of the shifts"


def test_a_service_level_that_was_never_missed_allows_for_long_bursts():
    level = run(station(poisson(0.7)), customers=6000, measures=["service_level[80]"])["service_level[80]"]
    assert level.caution == "always seen"
    assert (1 - level.low) * level.customers > 3 / (1 - 0.7) ** 2 / 2  # A burst holds about 1 / (1 - load)² waits.


class Costs(qs.ProcessModel):
    def setup(self, system):
        system.env.process(self.pay(system))

    def pay(self, system):
        while True:
            yield system.env.timeout(1)
            system.record("wild", system.rng.pareto(1.3))
            system.record("tame", system.rng.exponential())
            system.record("large", 1e9 + system.rng.random())


def test_recorded_values_with_infinite_variance_are_marked():
    results = [Costs().simulate(until=2000, seed=seed) for seed in range(12)]
    assert sum(result["mean[wild]"].in_doubt for result in results) >= 10
    assert not any(result[name].caution for result in results for name in ("mean[tame]", "mean[large]"))
    assert all(name.startswith(("mean[", "rate[")) for name in results[0])


class Bank(qs.ProcessModel):
    rate: float = 0.5

    def setup(self, system):
        system.add("teller", simpy.Resource(system.env))
        system.env.process(self.open(system))

    def open(self, system):
        while True:
            yield system.env.timeout(system.rng.exponential(1 / self.rate))
            system.env.process(self.visit(system))

    def visit(self, system):
        with system["teller"].request() as turn:
            yield turn
            yield system.env.timeout(system.rng.exponential())


def test_a_process_without_arrivals_is_judged_like_any_other():
    assert "too short" in " ".join(Bank().simulate(until=100, seed=1).warnings)
    assert not Bank(rate=1.5).simulate(until=1500, seed=1).steady_state
    assert Bank().simulate(until=4000, seed=1)["loss_probability[teller]"].high < 0.02


def test_the_windows_of_one_measure():
    result = run(station(), customers=None, until=40, windows=2, replications=3, jobs=1)
    assert [(row["measure"], row["end"]) for row in result.windows["mean_wait"]] == [
        ("mean_wait", 20),
        ("mean_wait", 40),
    ]
    with pytest.raises(qs.UnknownMeasure, match="mean_wait"):
        result.windows["mean_wiat"]
    with pytest.raises(qs.InputError, match="empty"):
        run(station(), customers=50).windows["mean_wait"]
