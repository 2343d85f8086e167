"""Each plot draws the right numbers on the axes that it is given."""

import numpy as np
import pytest
from helpers import EQUAL, ROOT, exp, poisson, quietly
from matplotlib.figure import Figure

import queuesim as qs
from queuesim.experiments.naming import names_for
from queuesim.results.describe import describe
from queuesim_models import (
    BufferLimitedServer,
    GlobalFCFSDualServer,
    IndividualQueuesDualServer,
    MultiServerQueue,
    ProcessorSharingServer,
)

SHARING = ProcessorSharingServer(poisson(0.8), size=exp(), service=EQUAL, memory=10)
TRACE = qs.Trace(time=[0, 1, 2], service=[3, 1, 1], size=[2, 1, 5])


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    assert axes.get_xlabel() and axes.get_ylabel()
    axes.figure.draw_without_rendering()


def line(ax, label):
    return next(line for line in ax.lines if label in (line.get_label(), line.get_gid()))


def test_the_path(ax):
    assert BufferLimitedServer(TRACE, memory=3).simulate(records=True).plot("path", ax=ax) is ax
    assert line(ax, "number present").get_xydata()[1:-1].tolist() == [[0, 1], [1, 2], [3, 1], [4, 0]]
    assert line(ax.figure.axes[1], "memory used").get_ydata().max() == 3


@pytest.mark.parametrize(("system", "lane"), [(BufferLimitedServer, "server"), (ProcessorSharingServer, "customer")])
def test_the_timeline_marks_losses(ax, system, lane):
    system(TRACE, memory=3).simulate(records=True).plot("timeline", ax=ax)
    assert (len(ax.patches), line(ax, "lost").get_xdata().tolist(), ax.get_ylabel()[: len(lane)]) == (2, [2], lane)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def bars(ax, label):
    """The (lane, begin, end) of each bar, with server 0 in lane 0 and the first place in lane -1."""
    drawn = [path.get_extents() for each in ax.collections if each.get_label() == label for path in each.get_paths()]
    return sorted((round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in drawn)


@pytest.mark.parametrize(
    ("system", "waiting", "idle"),
    [
        (GlobalFCFSDualServer, [(-3, 0, 1), (-2, 0, 1), (-1, 0, 1), (-1, 1, 2), (-2, 1, 2)], [(1, 0, 1), (1, 1, 2)]),
        (IndividualQueuesDualServer, [(-2, 0, 1), (-1, 0, 1), (-1, 1, 2)], [(1, 1, 2)]),
    ],
)
def test_the_timeline_shows_who_waits_beside_an_idle_server(ax, system, waiting, idle):
    cars = qs.Trace(time=[0, 0, 0, 0], classes=list("AAAB"))
    system(cars, share_a=0.5).simulate(records=True).plot("timeline", ax=ax)
    assert (bars(ax, "waiting (pale)"), bars(ax, "unused while others wait")) == (sorted(waiting), idle)
    assert {"class A", "class B"} <= set(legend(ax))
    assert "×4" in [text.get_text() for text in ax.texts]


def test_a_server_that_is_busy_with_a_later_customer_is_not_idle(ax):
    queue = MultiServerQueue(qs.Trace(time=[0, 1, 2], service=[3, 1, 1]), discipline="lifo")
    queue.simulate(records=True).plot("timeline", customers=2, ax=ax)
    assert (bars(ax, "waiting (pale)"), bars(ax, "unused while others wait")) == ([(-1, 1, 4)], [])


def test_a_long_line_ends_in_one_lane_for_the_rest(ax):
    MultiServerQueue(qs.Trace(time=[0] * 15, service=[1] * 15)).simulate(records=True).plot("timeline", ax=ax)
    assert bars(ax, "waiting (pale)")[:2] == [(-10, 0, 4), (-10, 4, 5)]


def test_classes_keep_their_names_in_a_saved_result(ax, tmp_path):
    classes = {"walk-in": qs.CustomerClass(share=0), "booked": qs.CustomerClass(share=1)}
    queue = MultiServerQueue(TRACE, servers=2, classes=classes)
    queue.simulate(records=True, seed=1).save(tmp_path / "run.json")
    assert legend(qs.load(tmp_path / "run.json").plot("timeline", ax=ax)) == ["class booked"]


def test_the_distribution_against_theory(ax):
    checked = SHARING.validate(customers=20_000, seed=1)
    checked.plot(ax=ax)
    assert line(ax, "exact").get_ydata()[0] == checked.exact["prob_in_system[0]"]
    assert ax.get_yscale() == "log"
    assert "simulated, with 95% interval" in legend(ax)


def test_convergence(ax):
    result = SHARING.simulate(customers=5000, seed=1, records=True)
    result.plot("convergence", measure="loss_probability", exact=SHARING.exact(), ax=ax)
    assert line(ax, "running mean").get_ydata()[-1] == pytest.approx(result.counts["lost"] / 5000)


def test_windows(ax):
    result = quietly(MultiServerQueue(poisson(0.5), service=exp()).simulate, until=6, windows=3, replications=5, seed=1)
    assert result.plot("windows", ax=ax).lines[0].get_xdata().tolist() == [0, 2, 4, 6]


def test_a_sweep_with_published_points(ax):
    swept = qs.sweep(SHARING, memory=[2, 10, 30], customers=100_000, seed=1)
    swept.plot(published={10: 0.0493}, ax=ax)
    assert line(ax, "exact").get_ydata()[1] == SHARING.exact()["loss_probability"]
    assert np.nanmax(line(ax, "published").get_ydata()) == 0.0493


def test_a_sweep_of_a_replay_is_joined_and_promises_no_interval(ax):
    qs.sweep(MultiServerQueue(TRACE), servers=[1, 2], jobs=1).plot("Wq", label="log", ax=ax)
    assert (legend(ax), ax.get_ylabel()) == (["log", "one run, no interval"], "mean wait")
    assert all(tick.is_integer() for tick in ax.get_xticks())
    queue = MultiServerQueue(poisson(0.5), service=exp())
    quietly(qs.sweep, queue, servers=[1, 2], customers=2000, seed=1, jobs=1).plot("Wq", label="model", ax=ax)
    assert legend(ax) == ["log", "model", "simulated, 95%", "one run, no interval", "exact"]
    assert [line(ax, label).get_linestyle() for label in ("log", "model")] == [":", "None"]


def test_a_sweep_of_exact_values_has_no_points_in_its_legend(ax):
    qs.sweep(SHARING, memory=[2, 10], simulate=False).plot("L", label="sharing", ax=ax)
    assert (legend(ax), ax.get_ylabel()) == (["sharing", "exact"], "mean number present")
    assert not any(handle.get_marker() for handle in ax.get_legend().legend_handles)


def test_no_plot_of_a_replay_promises_an_interval(ax):
    queue = MultiServerQueue(TRACE)
    replay = queue.simulate(records=True)
    assert legend(replay.plot("distribution", ax=Figure().subplots())) == ["simulated"]
    assert legend(replay.plot("convergence", ax=Figure().subplots())) == ["running mean", "estimate"]
    assert qs.compare(queue, queue.replace(servers=2), jobs=1).plot(ax=ax).get_xlabel().endswith("difference in %")


def test_a_comparison(ax):
    compared = qs.compare(BufferLimitedServer(**SHARING.parameters), SHARING, customers=20_000, seed=1)
    compared.plot(["mean_sojourn"], ax=ax)
    assert ax.lines[1].get_xdata()[0] == pytest.approx(
        100 * compared["mean_sojourn"].mean / compared.second["mean_sojourn"].mean
    )
    assert ax.get_xlabel().startswith("BufferLimitedServer against ProcessorSharingServer")


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({}, ["first", "second"]),
        ({"servers": 2}, ["servers=1", "servers=2"]),
        ({"servers": 2, "service__mean": 2}, ["service.mean=1, servers=1", "service.mean=2, servers=2"]),
        ({"service": qs.Deterministic(1)}, ["service=Exponential(mean=1)", "service=Deterministic(value=1)"]),
        ({"patience": exp(3)}, ["no patience", "patience=Exponential(mean=3)"]),
        ({"arrivals": qs.Trace(time=range(2000))}, ["arrivals=Poisson", "arrivals=Trace"]),
    ],
)
def test_models_are_named_by_what_differs(changes, names):
    queue = MultiServerQueue(poisson(0.5), service=exp())
    assert names_for(describe(queue), describe(queue.replace(**changes))) == names


def test_given_names_are_printed_drawn_and_saved(ax, tmp_path):
    one = MultiServerQueue(TRACE)
    qs.compare(one, one.replace(servers=2), names=("today", "planned"), jobs=1).save(tmp_path / "both.json")
    compared = qs.load(tmp_path / "both.json")
    printed = {line.split()[0]: line.split()[1:] for line in repr(compared).splitlines() if line}
    assert (printed["measure"][:2], printed["mean_wait"][-1]) == (["today", "planned"], "planned")
    assert compared.table["mean_wait"][0]["lower"] == "second"
    assert compared.plot(ax=ax).get_xlabel().startswith("today against planned")


def test_a_comparison_that_was_saved_without_names_gets_them():
    assert qs.load(ROOT / "tests" / "saved" / "comparison_1.json").names == ["servers=1", "servers=2"]


@pytest.mark.parametrize("names", ["ab", ["a"], ["a", "a"], ["a", 2], ["low", "tall"]])
def test_bad_names_are_refused(names):
    with pytest.raises(qs.InputError, match="names"):
        qs.compare(SHARING, SHARING, names=names)


def test_a_plot_says_what_it_needs():
    with pytest.raises(qs.InputError, match="records=True"):
        SHARING.simulate(customers=5000, seed=1).plot("path", ax=Figure().subplots())
