"""Each plot draws the right numbers on the axes that it is given."""

import numpy as np
import pytest
from helpers import EQUAL, exp, poisson
from matplotlib.figure import Figure

import queuesim as qs
from queuesim_models import BufferLimitedServer, MultiServerQueue, ProcessorSharingServer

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
    assert (len(ax.patches), line(ax, "lost").get_xdata().tolist(), ax.get_ylabel()) == (2, [2], lane)


def test_the_distribution_against_theory(ax):
    checked = SHARING.validate(customers=20_000, seed=1)
    checked.plot(ax=ax)
    assert line(ax, "exact").get_ydata()[0] == checked.exact["prob_in_system[0]"]
    assert ax.get_yscale() == "log"


def test_convergence(ax):
    result = SHARING.simulate(customers=5000, seed=1, records=True)
    result.plot("convergence", measure="loss_probability", exact=SHARING.exact(), ax=ax)
    assert line(ax, "running mean").get_ydata()[-1] == pytest.approx(result.counts["lost"] / 5000)


def test_windows(ax):
    result = MultiServerQueue(poisson(0.5), service=exp()).simulate(until=6, windows=3, replications=5, seed=1)
    assert result.plot("windows", ax=ax).lines[0].get_xdata().tolist() == [0, 2, 4, 6]


def test_a_sweep_with_published_points(ax):
    swept = qs.sweep(SHARING, memory=[2, 10, 30], customers=100_000, seed=1)
    swept.plot(published={10: 0.0493}, ax=ax)
    assert line(ax, "exact").get_ydata()[1] == SHARING.exact()["loss_probability"]
    assert np.nanmax(line(ax, "published").get_ydata()) == 0.0493


def test_a_comparison(ax):
    compared = qs.compare(BufferLimitedServer(**SHARING.parameters), SHARING, customers=20_000, seed=1)
    compared.plot(["mean_sojourn"], ax=ax)
    assert ax.lines[1].get_xdata()[0] == pytest.approx(
        100 * compared["mean_sojourn"].mean / compared.second["mean_sojourn"].mean
    )


def test_a_plot_says_what_it_needs():
    with pytest.raises(qs.InputError, match="records=True"):
        SHARING.simulate(customers=5000, seed=1).plot("path", ax=Figure().subplots())
