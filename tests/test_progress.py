"""Long work shows a count and the time left."""

import contextlib
import re

import pytest
from helpers import quietly

import queuesim as qs
from queuesim.basics import progress
from queuesim_models import MultiServerQueue

QUEUE = MultiServerQueue(qs.Poisson(rate=0.5), service=qs.Exponential(mean=1))


@pytest.fixture
def shown(monkeypatch):
    """Every line that a bar draws."""
    lines = []

    @contextlib.contextmanager
    def display(label):
        yield lambda share, words: lines.append(f"{label} {words}")

    monkeypatch.setattr(progress, "_display_here", lambda: display)
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(progress, "_REDRAW", 0)
    return lines


def test_the_time_left_follows_the_pace_and_leaves_out_the_start():
    pace = progress.Pace(now=0)
    pace.note(0.1, now=30)
    assert pace.in_words(31) == "31 s so far"
    pace.note(0.2, now=40)
    assert [pace.in_words(now) for now in (40, 100, 180)] == ["about 80 s left", "about 20 s left", "3 min so far"]
    pace.note(0.3, now=230)
    assert pace.in_words(230) == "about 12 min left"
    pace.note(0.0, now=231)  # The work begins again.
    assert pace.in_words(7200) == "2.0 h so far"


@pytest.mark.parametrize(
    "work, count",
    [
        (lambda: QUEUE.simulate(customers=2000, seed=1), "Simulating 1,[0-9]{3} of 2,000 customers"),
        (lambda: QUEUE.simulate(until=2000, seed=1), "Simulating 1,[0-9]{3} of 2,000 units of time"),
        (lambda: QUEUE.simulate(precision={"mean_sojourn": 0.2}, seed=1), "Simulating [0-9,]+ customers"),
        (lambda: QUEUE.simulate(customers=500, replications=3, seed=1), "Replications 2 of 3 runs"),
        (lambda: qs.sweep(QUEUE, servers=[1, 2, 3], customers=500, seed=1), "Sweep 2 of 3 points"),
        (lambda: qs.find_capacity(QUEUE, "servers", mean_wait=0.001), "Sizing 3 values tried"),
        (lambda: QUEUE.transient(times=[1, 2, 3]), "Solving over time 2 of 3 times"),
    ],
)
def test_each_kind_of_work_counts_its_own_things_on_one_bar(shown, work, count):
    quietly(work)
    assert any(re.fullmatch(count + r", (about \d+ s left|\d+ s so far)", line) for line in shown), shown
    assert len({line.split()[0] for line in shown}) == 1


def test_a_long_step_shows_the_count_of_the_work_inside_it(shown, monkeypatch):
    monkeypatch.setattr(progress, "_LONG_STEP", 0)
    quietly(lambda: qs.sweep(QUEUE, servers=[1, 2], customers=500, seed=1, jobs=1))
    assert any(re.fullmatch(r"Sweep 1 of 2 points, .* \(\d+ of 500 customers\)", line) for line in shown), shown
