"""The studies and their verdicts."""

import math
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import exp, poisson

import queuesim as qs
from queuesim import plugins
from queuesim.cli.main import main
from queuesim.experiments.points import Point
from queuesim.replication.study import Figure, Finding, Section, Study
from queuesim.replication.verdicts import paper_verdict
from queuesim_models import MultiServerQueue


def differing(outcome):
    return {(row["table"], row["row"], row["column"]) for row in outcome.rows if row["paper"] == "differs"}


def part_of_table_5(wanted):
    study = plugins.study("finite-memory")
    table = study.sections[4]
    return replace(study, sections=[replace(table, figures=list(filter(wanted, table.figures)))])


def test_all_394_figures_are_there_and_the_exact_ones_are_near():
    sections = plugins.study("finite-memory").sections
    assert sum(len(section.figures) for section in sections) == 394
    assert sum(len({figure.row for figure in section.figures}) for section in sections) == 112
    shared = [f for section in sections if section.name != "Table 5" for f in section.figures if "sharing" in f.column]
    exact = {model: model.exact() for model in {figure.model for figure in shared}}
    for figure in shared:
        assert exact[figure.model][figure.measure] == pytest.approx(float(figure.printed), abs=0.0014)


def test_table_5s_misprint_is_flagged_from_the_exact_values():
    study = part_of_table_5(lambda figure: "sharing" in figure.column and figure.row in (10, 30, 35, 40))
    outcome = qs.replicate(study, customers=500, jobs=1)
    assert differing(outcome) == {("Table 5", 35, "P sharing")}
    said = " ".join(repr(outcome).split())
    assert "the share of customers lost under processor sharing (P) at memory V = 35" in said
    assert "the paper gives 0.0248, and the exact value is 0.0274. The published value is 9% below ours." in said
    assert "2/(2V + 3)" in said


def test_table_5s_low_values_are_flagged_from_simulation(tmp_path):
    wanted = {(0, "sharing"), (20, "FIFO"), (40, "FIFO")}
    study = part_of_table_5(lambda figure: (figure.row, figure.column[2:]) in wanted)
    outcome = qs.replicate(study, customers=3_000_000, out=tmp_path, jobs=1)
    assert outcome.passed
    assert differing(outcome) == {("Table 5", 40, "P FIFO"), ("Table 5", 40, "Q FIFO")}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "the paper gives 0.0076, and we simulate" in page
    assert re.findall('<img alt="Table 5: ([^"]*)', page) == [
        "The values",
        "Published against ours",
        "Simulated against exact",
    ]
    assert set(re.findall('href="#([^"]*)', page)) == set(re.findall(' id="([^"]*)', page))
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert len((tmp_path / "results.csv").read_text().splitlines()) == 1 + 6
    assert qs.load(tmp_path / "results.json").to_dict() == outcome.to_dict()


def test_the_books_three_errors_and_its_claims():
    outcome = qs.replicate("insensitivity", customers=100_000, jobs=1)
    assert outcome.passed
    assert all(finding["holds"] for finding in outcome.findings)
    ordered = outcome.select(table="Ordered")
    exact = [row["exact"] for row in ordered.rows if row["column"] == "loss_probability"]
    assert f"from {np.nanmin(exact):.6f} to {np.nanmax(exact):.6f}. The exact values" in ordered.findings[0]["text"]
    assert differing(outcome) == {
        ("Table 1.1", "p_1", "b"),
        ("Formula 1.5", "P_rej", "the formula"),
        ("Table 1.2", "P_rej", "A"),
        ("Table 1.2", "P_rej", "B"),
    }


def thinned(section, step):
    """The section with some of its simulations. Its findings take the exact values of the models that are left out."""
    figures = section.figures[::step]
    simulated = {figure.model for figure in figures}

    def findings(lookup):
        return section.findings(lambda model: lookup(model) if model in simulated else Point(exact=model.exact()))

    return replace(section, figures=figures, findings=findings)


@pytest.mark.parametrize(("study", "step"), [("memory-loss", 3), ("fairness", 1), ("global-fcfs", 5)])
def test_the_other_studies(study, step):
    whole = plugins.study(study)
    part = replace(whole, sections=[thinned(section, step) for section in whole.sections])
    outcome = qs.replicate(part, customers=100_000, jobs=1)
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


@pytest.mark.parametrize(
    ("printed", "verdict"), [("0.090", "matches"), ("0.104", "close"), ("0.077", "not judged"), ("0.070", "differs")]
)
def test_a_wide_interval_does_not_make_a_far_number_close(printed, verdict):
    assert paper_verdict(printed, 0.1, 0.08, 0.102) == verdict


def test_a_published_value_is_checked_before_any_simulation():
    model = MultiServerQueue(poisson(0.5), service=exp())
    assert [Figure(1, "a", model, "Wq", given).printed for given in (None, 0, " 1.50")] == ["", "0", "1.50"]
    for given in ("1,00", "25%", "nan"):
        with pytest.raises(qs.InputError, match=r"printed must be a plain number.* row 1 of column 'a'"):
            Figure(1, "a", model, "Wq", given)


def test_no_study_is_dropped_for_sharing_a_title():
    with pytest.raises(qs.InputError, match="two are called 'Mine'"):
        qs.replicate(Study("Mine", "One", []), Study("Mine", "Another", []))


@pytest.mark.parametrize(("figure", "status"), [({"printed": "9.9"}, 0), ({"theory": 9.9}, 1)])
def test_only_our_own_disagreement_fails_the_command(figure, status, monkeypatch, tmp_path):
    model = MultiServerQueue(poisson(0.5), service=exp())
    study = Study("<i>", "", [Section("Table 1", "", [Figure(1.0, "$x", model, "mean_wait", **figure)])])
    monkeypatch.setattr(plugins, "study", lambda name: study)
    monkeypatch.setattr(sys, "argv", ["queuesim", "replicate", "any", "--precision", "0.05", "--out", str(tmp_path)])
    with pytest.raises(SystemExit) as stopped:
        main()
    assert stopped.value.code == status
    assert "<i>" not in (tmp_path / "report.html").read_text("utf-8")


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


def test_an_interrupted_run_claims_nothing_that_it_did_not_finish(monkeypatch, tmp_path):
    points = sys.modules["queuesim.experiments.points"]
    simulate, calls = points.simulate, iter(range(2))

    def twice(*arguments, **options):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return simulate(*arguments, **options)

    monkeypatch.setattr(points, "simulate", twice)
    outcome = qs.replicate("insensitivity", table="Batches", customers=2000, jobs=1, out=tmp_path)
    said = " ".join(repr(qs.load(tmp_path / "results.json")).split())
    assert not outcome.passed
    assert "8 have no result" in said and "cannot settle" in said and "What holds" not in said


def test_a_finding_that_numpy_refutes_fails_the_run():
    section = Section("1", "", [], findings=lambda lookup: [Finding("It is so.", np.False_)])
    outcome = qs.replicate(Study("Mine", "", [section]))
    assert not outcome.passed
    assert "NOT CONFIRMED: 1: It is so." in repr(outcome)
