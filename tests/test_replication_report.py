"""What a replication says: its summary, its charts, its page, and its tables as LaTeX and Markdown."""

import itertools
import math
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure as Canvas

import queuesim as qs
from queuesim import plugins
from queuesim.cli.replicate import replicate as command
from queuesim.plots import differences
from queuesim.replication.outcome import Replication
from queuesim.replication.outline import StudyOutline

NAN = math.nan
SAVED = ROOT / "tests" / "saved"


def number(row=1.0, column="a", **given):
    """A row of results, with the verdicts that a test wants."""
    place = {"study": "mine", "table": "Table 1", "row": row, "column": column, "measure": "mean_wait"}
    values = {"printed": "", "simulated": 2.0, "low": 1.9, "high": 2.2, "exact": NAN}
    return place | values | {"theory": "", "paper": "", "note": ""} | given


def results(*rows, findings=(), interrupted=False):
    return Replication(list(rows), list(findings), 1, "few customers", interrupted)


def as_printed(name, **changes):
    """Results for an installed study, in which our values are the published ones."""
    study = plugins.study(name)
    rows = [
        number(f.row, f.column, study=name, table=section.name, printed=f.printed, exact=float(f.printed or 1))
        | {"theory": "agrees", "paper": "matches" if f.printed else ""}
        | changes
        for section in study.sections
        for f in section.figures
    ]
    return replace(results(*rows), studies=[StudyOutline.of(name, study)])


def said(outcome):
    return " ".join(repr(outcome).split())


def under(heading, outcome):
    """The statements under one heading of the printed summary."""
    return " ".join(" ".join(part for part in repr(outcome).split("\n\n") if part.startswith(heading)).split())


NO_RESULT = {"simulated": NAN, "low": NAN, "high": NAN}
KINDS = [
    *(
        {"theory": theory, "exact": 2.1 if theory else NAN, "paper": paper, "printed": "3.0" if paper else ""}
        for theory in ("agrees", "DISAGREES", "not judged", "")
        for paper in ("matches", "close", "differs", "not judged", "")
    ),
    *(NO_RESULT | {"theory": theory, "printed": printed} for theory in ("", "DISAGREES") for printed in ("", "3.0")),
]
ROWS = st.tuples(*map(st.sampled_from, (KINDS, ["one", "two"], ["Table 1", "Table 2"], ["", "A misprint."])))


@settings(max_examples=60, deadline=None)
@given(st.lists(ROWS, min_size=1, max_size=30))
def test_every_printed_count_adds_up(drawn):
    rows = [
        number(float(at), **kind, study=study, table=table, note=note)
        for at, (kind, study, table, note) in enumerate(drawn)
    ]
    outcome = results(*rows)
    for text in (said(outcome), outcome._repr_html_()):
        counts = re.findall(r"of (\d+) numbers?: ([^.]*)\.", text)
        assert sum(int(total) for total, _ in counts) == 2 * len(rows)
        assert all(sum(map(int, re.findall(r"\d+", groups))) == int(total) for total, groups in counts)
        for verdict, words in (("differs", "differ"), ("close", "(?:is|are) close")):
            one_by_one = re.findall(rf"(\d+) (?:other )?numbers? {words}", text)
            assert sum(map(int, one_by_one)) == sum(row["paper"] == verdict for row in rows)
    lines = [list(map(int, line.split()[1:])) for line in re.findall(r"(?m)^(?:one|two|all) +\d.*", repr(outcome))]
    assert len(lines) == (6 if len({row["study"] for row in rows}) > 1 else 0)
    assert all(total == sum(groups) for total, *groups in lines)
    for one, two, both in (lines[:3], lines[3:]) if lines else ():
        assert np.add(one, two).tolist() == both


@pytest.mark.parametrize(
    ("printed", "exact", "words"),
    [
        (["1.50"], 2.0, "the paper gives 1.50, and the exact value is 2.00. The published value is 25% below ours."),
        (["1.8", "1.0"], 2.0, "are 10% to 50% below ours. The furthest is mean wait (column a) in row 1:"),
        (["1.0", "3.0"], 2.0, "from 50% below ours to 50% above"),
        (["20"], 2.0, "10 times ours"),
        (["0.5"], 0.0, "0.50 away from ours"),
        (["3.0"], NAN, "we simulate 2.00 (95% interval 1.90 to 2.20). The published value is 50% above ours."),
    ],
)
def test_the_size_of_an_error_comes_from_the_rows(printed, exact, words):
    rows = [number(float(at), printed=text, exact=exact, paper="differs") for at, text in enumerate(printed)]
    assert words in under("What is wrong", results(*rows))


@pytest.mark.parametrize(
    ("changes", "heading", "last"),
    [
        ({}, "What holds", "Our simulations agree with our theory."),
        ({"theory": "not judged"}, "What this run cannot settle", "could check no simulation against theory."),
        ({"theory": "", "paper": ""} | NO_RESULT, "What this run cannot settle", "no simulation against theory."),
        ({"theory": "DISAGREES"}, "WHAT FAILS", "FAILED. Our own numbers do not pass every check."),
    ],
)
def test_a_claim_holds_only_if_the_run_shows_it(changes, heading, last):
    outcome = as_printed("fairness", **changes)
    assert "Theorem 3.1 is right" in under(heading, outcome)
    assert said(outcome).count("Theorem 3.1 is right") == 1
    assert said(outcome).endswith(last)


def test_a_part_of_a_run_speaks_only_of_that_part():
    outcome = as_printed("finite-memory")
    assert "Tables 1, 2, 3, 4, 5, 6, 7, 8 and 9 matches ours." in under("What holds", outcome)
    assert "What is wrong" not in said(outcome)
    one = said(outcome.select(table=4))
    assert "rebuilt Table 4 (load 0.8" in one and "of 52 numbers: 52 match." in one and "appendix" not in one
    outcome.rows[0] |= NO_RESULT | {"theory": "", "paper": ""}
    outcome.interrupted = True
    assert "Tables 2, 3," in under("What holds", outcome)
    assert "did not finish" in said(outcome) and "393 match and 1 has no result" in said(outcome)


def test_errors_that_no_row_shows_are_worked_out():
    assert "would be 1.167 as it is printed, and the exact value is 0.167" in said(as_printed("fairness"))
    assert "the upper bound is -0.046 and the exact value is 0.065" in said(as_printed("global-fcfs"))


def test_results_of_format_1_print_and_give_a_table():
    outcome = qs.load(SAVED / "replication_1.json")
    assert "of 2 numbers: 2 agree." in said(outcome)
    assert "separate queues are the fairer" in under("What holds", outcome)
    assert cells(outcome.to_markdown())[1:] == [["combined", "2.000"], ["separate, random", "1.500"]]


def bars(rows, against):
    ax = differences(rows, against, ax=Canvas().subplots())
    ends = [segment[:, 1] for container in ax.containers for segment in container[2][0].get_segments()]
    return np.array(ends), sum(len(line.get_xdata()) for line in ax.lines if line.get_gid() == "flagged")


def test_the_bars_of_the_differences():
    rows = [
        number(1.0, exact=2.0, theory="agrees", printed="2.0", paper="matches"),
        number(2.0, printed="3.0", paper="differs"),
        number(3.0, exact=0.0, theory="agrees"),
    ]
    for against, ends, rings in [
        ("theory", [[-5, 10]], 0),
        ("paper", [[-2.5, 2.5], [37.5, 57.5]], 1),
        (1.0, [[-5, 10], [-100, -100]], 0),
    ]:
        assert bars(rows, against) == (pytest.approx(np.array(ends)), rings)
    with pytest.raises(qs.InputError, match="a row or column of the table, not 'b'"):
        bars(rows, "b")


def cells(markdown):
    lines = [line for line in markdown.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines if "--" not in line]


def test_tables_have_the_papers_layout():
    table = cells(as_printed("finite-memory").to_markdown(table=7))
    assert table[0] == ["$V$", "$P_{sim}^{FIFO}$", "$Q_{sim}^{FIFO}$", "$P_{an}^{EPS}$", "$Q_{sim}^{EPS}$"]
    assert table[-2:] == [["30.0", "0.0000", "0.0000", "0.0003", "0.0004"], ["35.0", "", "", "0.0001", "0.0001"]]
    assert cells(as_printed("insensitivity").to_markdown(table="1.2"))[:2] == [
        ["Variant of the distributions", "$p_0$", "$p_1$", "$p_2$", "$E(N_c)$", "$P_{rej}$"],
        ["$A$", "0.027233", "0.331998", "0.640769", "1.613536", "0.216946"],
    ]


@pytest.mark.parametrize(
    ("values", "line", "note"),
    [
        ("ours", [r"2.10\*", "2.000", "2.1e+00†", "–"], "It gives, under a: 3.00 in row 1."),
        ("simulated", [r"2.00\*", "2.000", "2.0e+00†", "–"], "The widest 95% interval reaches 0.2 from its value."),
        ("paper", [r"3.00\*", "–", "2.1e0†", "–"], "We find, under a: 2.10 in row 1."),
    ],
)
def test_a_tables_values_marks_and_notes(values, line, note):
    text = results(
        number(1.0, "a", printed="3.00", exact=2.1, paper="differs", theory="agrees"),
        number(1.0, "b"),
        number(1.0, "c", printed="2.1e0", exact=2.1, paper="matches", theory="DISAGREES"),
        number(1.0, "d", **NO_RESULT),
    ).to_markdown(values=values)
    assert cells(text)[1] == ["1", *line]
    assert note in text


AWKWARD = ["$x", "50% & more_", "[a]", "*b|c", "σ ≤ λ^2 <b> #1 ~{\\"]


def test_a_studys_own_text_stays_text():
    outcome = results(*(number(*place) for place in itertools.product(AWKWARD, AWKWARD[:2])))
    assert all(len(line) == 3 for line in cells(outcome.to_markdown()))
    assert r"\$x & 50\% \& more\_ \\" in outcome.to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles_and_fits_the_page(tmp_path):
    awkward = results(*(number(name, name, printed="3.0", paper="differs", theory="DISAGREES") for name in AWKWARD))
    tables = [as_printed(name).to_latex() for name in plugins.study_names()]
    body = "".join([*tables, awkward.to_latex()]).replace("\\end{table}", "\\end{table}\\clearpage")
    (tmp_path / "all.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "all.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-1000:]
    assert b"Overfull" not in done.stdout


def test_a_loaded_result_reads_and_sets_the_same(tmp_path):
    outcome = as_printed("insensitivity")
    outcome.save(tmp_path / "results.json")
    loaded = qs.load(tmp_path / "results.json")
    assert repr(loaded) == repr(outcome)
    loaded.to_latex(tmp_path / "table.tex", table="1.1")
    assert (tmp_path / "table.tex").read_text("utf-8") == outcome.to_latex(table="1.1")
    printed = CliRunner().invoke(command, ["--from", str(tmp_path), "--table", "1.1", "--latex"])
    assert (printed.exit_code, printed.stdout) == (0, outcome.to_latex(table="1.1"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda outcome: outcome.to_latex("Table 1"), "give table='Table 1'"),
        (lambda outcome: outcome.to_latex(5), "give table=5"),
        (lambda outcome: outcome.to_latex(table=7), "no table '7'. Choose from: Table 1"),
        (lambda outcome: outcome.to_markdown(values="our"), "Did you mean 'ours'"),
        (lambda outcome: outcome.select("min"), "Did you mean 'mine'"),
    ],
)
def test_a_wrong_call_is_explained(call, message):
    with pytest.raises(qs.InputError, match=message):
        call(results(number()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--latex", "--markdown"], "not both"),
        (["--values", "paper"], "--values goes with"),
        (["--from", str(SAVED / "replication_1.json"), "--seed", "2"], "--seed does not go with --from"),
        (["--from", str(SAVED / "process_result_2.json")], "another kind of result"),
    ],
)
def test_wrong_options_are_explained(arguments, message):
    assert message in str(CliRunner().invoke(command, arguments).exception)


def test_results_of_format_2_keep_their_words_and_layout():
    outcome = qs.load(SAVED / "replication_2.json")
    assert "the share of customers lost (P_rej)" in under("What is wrong", outcome)
    assert cells(outcome.to_markdown())[1][::5] == ["$A$", r"0.783054\*"]


def test_a_verdict_on_the_paper_says_when_our_own_value_is_weak():
    assert "would go unseen" in under("What holds", results(number(printed="2.0", paper="matches")))
    wrong = number(printed="2.0", paper="differs", exact=3.0, theory="DISAGREES")
    assert "the fault may be ours" in under("What is wrong", results(wrong))


def test_a_value_of_a_formula_is_not_said_to_be_in_the_paper():
    outcome = as_printed("insensitivity", paper="differs", exact=0.3).select(table="Formula 1.5")
    assert "the printed formula gives 7.629" in said(outcome)
    assert "the printed formula differs" in outcome.to_markdown()
    assert "the book gives" not in said(outcome)


@pytest.mark.parametrize(("wrong", "words"), [({1, 2, 3, 4}, "namely"), ({0, 1, 2, 4}, "all of them among")])
def test_a_span_of_rows_is_not_all_called_wrong(wrong, words):
    rows = [number(float(at), printed="3.0", paper="differs" if at in wrong else "close") for at in range(5)]
    assert f"4 numbers differ, {words} mean wait" in said(results(*rows))


def test_a_second_count_for_a_table_does_not_read_as_its_total():
    rows = [number(float(at), printed="2.1", paper="close", note=note) for at, note in enumerate(["", "", "Known."])]
    assert re.findall(r"Table 1: ([^.]*)", said(results(*rows))) == ["1 number is close", "2 other numbers are close"]


def test_the_summary_counts_what_is_too_rough_to_settle():
    text = under(
        "What this run cannot settle",
        results(
            number(1.0, printed="2.00", paper="matches"),
            number(2.0, printed="2.00", paper="matches", low=1.99, high=2.01),
            number(3.0, printed="2.00", paper="matches", exact=2.0),
            number(4.0, printed="2.25", paper="not judged"),
        ),
    )
    assert "to judge 1 of the published" in text and "for 1 of the numbers that match" in text


def test_a_table_says_which_cells_are_simulated():
    rows = [number(1.0, "a", exact=2.0), number(2.0, "a"), number(1.0, "b"), number(2.0, "b")]
    assert "we simulated those under a in row 2 and under b (few" in results(*rows).to_markdown()


def test_a_table_of_the_papers_values_needs_some():
    outcome = as_printed("fairness")
    assert outcome.to_markdown(values="paper") == outcome.to_markdown(values="paper", table="Theorem 3.1")
    with pytest.raises(qs.InputError, match="none of these numbers is published"):
        outcome.to_markdown(values="paper", table="Two servers")


def test_tables_can_be_told_apart_and_are_headed_in_words():
    captions = re.findall(r"(?m)^\*\*.*", as_printed("fairness").to_markdown())
    assert len(set(captions)) == len(captions) == 4
    assert cells(as_printed("insensitivity").to_markdown(table="Ordered"))[0][1] == r"share of customers lost (P\_rej)"
