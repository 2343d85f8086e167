"""The studies, the verdicts and the report."""

import math
import re
import sys

import pytest
from helpers import exp, poisson

import queuesim as qs
from queuesim import plugins
from queuesim.cli.main import main
from queuesim.replication.study import Figure, Section, Study
from queuesim.replication.verdicts import paper_verdict
from queuesim_models import MultiServerQueue


def differing(outcome):
    return {(row["table"], row["row"], row["column"]) for row in outcome.rows if row["paper"] == "differs"}


def test_all_394_figures_are_there_and_the_exact_ones_are_near():
    sections = plugins.study("finite-memory").sections
    assert sum(len(section.figures) for section in sections) == 394
    assert sum(len({figure.row for figure in section.figures}) for section in sections) == 112
    for section in sections:
        for figure in (
            figure for figure in section.figures if "sharing" in figure.column and section.name != "Table 5"
        ):
            assert figure.model.exact()[figure.measure] == pytest.approx(float(figure.printed), abs=0.0014)


def test_table_5_is_flagged_from_computation(tmp_path):
    outcome = qs.replicate("finite-memory", table=5, customers=3_000_000, out=tmp_path, jobs=1)
    assert outcome.passed
    flagged = differing(outcome)
    assert {("Table 5", 35, "P sharing"), ("Table 5", 40, "P FIFO")} <= flagged
    assert all(memory >= 30 for _, memory, _ in flagged)
    page = (tmp_path / "report.html").read_text()
    assert "2/(2V + 3)" in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert len((tmp_path / "results.csv").read_text().splitlines()) == 57
    assert qs.load(tmp_path / "results.json").to_dict() == outcome.to_dict()


def test_the_books_three_errors_and_its_claims():
    outcome = qs.replicate("insensitivity", customers=200_000, jobs=1)
    assert outcome.passed
    assert all(finding["holds"] for finding in outcome.findings)
    assert differing(outcome) == {
        ("Table 1.1", "p_1", "b"),
        ("Formula 1.5", "P_rej", "the formula"),
        ("Table 1.2", "P_rej", "A"),
        ("Table 1.2", "P_rej", "B"),
    }


@pytest.mark.parametrize("study", ["memory-loss", "fairness", "global-fcfs"])
def test_the_other_studies(study):
    outcome = qs.replicate(study, customers=150_000, jobs=1)
    assert outcome.passed, outcome
    assert sum(row["theory"] == "agrees" for row in outcome.rows) > len(outcome.rows) / 2
    assert {table for table, _, _ in differing(outcome)} == (
        {"Printed formula 19"} if study == "memory-loss" else set()
    )


def test_the_printed_formula_19_by_its_own_definition():
    """Here X is the gamma law of shape 2, and so is R."""
    from scipy.special import gammainc

    from queuesim_models.finite_memory import loss_study

    def total(last, extra):
        return sum(2**k / math.factorial(k) * (gammainc(2 * k + extra, 4) if k + extra else 1) for k in range(last + 1))

    assert loss_study.printed_formula_19(loss_study._BASE) == pytest.approx(1 - total(2, 2) / total(3, 0))
    assert 1 - total(2, 2) / total(3, 0) == pytest.approx(0.41667, abs=5e-6)


@pytest.mark.parametrize(
    ("printed", "ours", "verdict"),
    [
        ("0.0493", 0.04934, "matches"),
        ("0.0000", 4e-5, "matches"),
        ("0.1042", 0.1045, "close"),
        ("0.0248", 0.0274, "differs"),
    ],
)
def test_the_rule_for_the_paper(printed, ours, verdict):
    assert paper_verdict(printed, ours, ours, ours) == verdict


@pytest.mark.parametrize(("figure", "status"), [({"printed": "9.9"}, 0), ({"theory": 9.9}, 1)])
def test_only_our_own_disagreement_fails_the_command(figure, status, monkeypatch, tmp_path):
    model = MultiServerQueue(poisson(0.5), service=exp())
    study = Study("<i>", "", [Section("Table 1", "", [Figure(1.0, "$x", model, "mean_wait", **figure)])])
    monkeypatch.setattr(plugins, "study", lambda name: study)
    monkeypatch.setattr(sys, "argv", ["queuesim", "replicate", "any", "--precision", "0.05", "--out", str(tmp_path)])
    with pytest.raises(SystemExit) as stopped:
        main()
    assert stopped.value.code == status
    assert "<i>" not in (tmp_path / "report.html").read_text()


def test_without_numba_it_takes_less_effort_and_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    outcome = qs.replicate("fairness", table="counter-example", jobs=1)
    assert outcome.passed
    assert "numba" in repr(outcome)


def test_a_number_in_doubt_is_run_longer(monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setattr(sys.modules["queuesim.replication.replicate"], "CUSTOMERS", 900)
    model = MultiServerQueue(poisson(0.3), service=exp())
    study = Study("Mine", "", [Section("1", "", [Figure(1, "busy", model, "utilization")])])
    assert qs.replicate(study, customers=900, jobs=1).rows[0]["theory"] == "not judged"
    assert qs.replicate(study, jobs=1).rows[0]["theory"] == "agrees"
