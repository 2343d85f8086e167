"""The command line, model files and Kendall strings."""

import csv
import inspect
import json
import re
import subprocess
import sys

import pytest
from helpers import ROOT

import queuesim as qs
from queuesim.cli.main import cli

MM3 = "M/M/3 --arrival-rate 2.4 --service-mean 1"
MEMORY = "examples/finite_memory.toml"
HEAD = 'format_version = 1\nmodel = "MultiServerQueue"\narrivals = {type = "Poisson", rate = 0.5}\n'


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.stem)
def test_every_example_validates(run, path):
    assert "mean_sojourn" in run(f"validate examples/{path.name} --seed 1 --customers 100000")


def test_models_of_format_1_open_whole():
    model = qs.read_model(ROOT / "tests" / "saved" / "model_1.toml")
    assert model.classes["a"].service == qs.Discrete({0.5: 0.5, 1.5: 0.5})
    assert model.arrivals == qs.Renewal(gap=qs.Gamma(shape=2, mean=3), batch={1: 0.5, 2: 0.5})
    assert (model.waiting_room, model.balking, model.preemptive) == (float("inf"), [0, 0.5], True)


def test_solve_in_each_form(run):
    assert "0.647191" in run(f"solve {MM3}")
    assert json.loads(run(f"solve {MM3} --json"))["measures"]["utilization"] == pytest.approx(0.8)
    assert float(dict(csv.reader(run(f"solve {MM3} --csv").splitlines()))["throughput"]) == pytest.approx(
        2.4, rel=1e-12
    )


@pytest.mark.parametrize(
    ("model", "measure", "value"),
    [
        ("M/D/1", "mean_wait", 0.5),
        ("m/e2/1/lifo", "mean_wait", 0.75),
        ("M/H2/1 --service-cv 2", "mean_wait", 2.5),
        ("M/G/1/PS --service-cv 3", "mean_sojourn", 2),
        ("M/M/1/2", "loss_probability", 1 / 7),
        ("M/D/1/2/PS", "loss_probability", 1 / 7),
        ("M/M/1 --waiting-room 1", "loss_probability", 1 / 7),
        ("M/U/inf", "mean_in_system", 0.5),
        ("M/M/1 --set arrivals.rate=0.75", "mean_wait", 3),
    ],
)
def test_kendall_strings(run, model, measure, value):
    found = json.loads(run(f"solve {model} --arrival-rate 0.5 --service-mean 1 --json"))
    assert found["measures"][measure] == pytest.approx(value)


def test_a_service_rate_stands_for_a_mean(run):
    assert run("solve M/M/1 --arrival-rate 1 --service-rate 4") == run(
        "solve M/M/1 --arrival-rate 1 --service-mean 0.25"
    )
    staff = "staff examples/day.csv --time Interval --count Calls --every 86400 --until 1800 --target Wq=15"
    assert run(f"{staff} --service-rate 0.0625") == run(f"{staff} --service-mean 16")


@pytest.mark.parametrize(
    ("command", "status", "advice"),
    [
        (f"solve {MM3}", 0, "more rows are in the output of --csv"),
        ("solve examples/networks/clinic.toml", 0, "measures are in the output of --csv"),
        (f"run {MM3} --customers 300 --seed 1", 0, "Try about --customers "),
        (f"run {MM3} --customers 300 --seed 1 --precision W=0.001 --json", 0, "--customers sets the cap"),
        (f"sweep {MM3} --vary servers=3 --customers 300 --seed 1 --csv", 0, "Try about --customers "),
        (f"run {MM3} --customers 5 --until 4", 2, "give --customers or --until, not both"),
        (f"validate {MM3} --windows 2", 2, "--windows needs --until"),
        ("solve examples/replay.toml", 2, "Use queuesim run."),
        (
            f"solve {MM3} --set 'arrivals={{type = \"VaryingPoisson\", starts = [0, 1], rates = [1, 2], period = 2}}'",
            2,
            "Use queuesim run with --until, --windows and --replications.",
        ),
        (f"size {MM3} servers --target service_level[1]=0.8", 2, "give --at-least 'service_level[1]=0.8'"),
        (f"simulate {MM3}", 2, "Use queuesim run."),
        (f"solve {MM3} --servers 4", 2, "Give --set servers=3"),
        (f"solve {MM3} --mu 4", 2, "Give --service-rate."),
        (f"solve {MM3} --set patience=2", 2, "in single quotes"),
        (f"solve {MM3} --set service={{type=\\'Normal\\'}}", 2, 'Write type = "TruncatedNormal"'),
        (f"run {MM3} --precision 0.1", 2, "--precision Wq=0.05"),
        ("solve M/D/1 --arrival-rate 1 --service-rate 2 --set service_rate=3", 2, "Use service.value."),
        (f"sweep {MM3.replace('M/3', 'U/3')} --vary servers=3 --measure Wq --exact-only", 2, "Use queuesim run"),
        (f"size {MM3} arrivals.rate --target Wq=2", 2, "Give --largest for the largest"),
        (f"size {MM3} servers --target Wq=2 --between 1.2 1.5", 2, "--between 1.2 1.5 holds"),
        (f"solve {MM3} --set arrivals=2", 2, 'write { type = "Poisson", rate = 2 }'),
        (
            "staff examples/day.csv --time Interval --count Calls --service-mean 9 --target service_level[20]=0.8",
            2,
            "--at-least 'service_level[20]=0.8'",
        ),
    ],
)
def test_advice_names_the_commands_own_flags(run, command, status, advice):
    said = run(command, status)
    assert advice in said
    assert not re.search(r" \.table|\w\(\)|\b(customers|until|precision|replications|between|largest|at_least)=", said)


def test_fractions_and_the_measures_that_were_asked_for(run):
    said = run("solve M/M/1 --arrival-rate 1/3 --service-rate 2/3 --measure W --measure prob_in_system[9]")
    assert said.splitlines()[-2:] == ["W = 3", f"prob_in_system[9] = {0.5**10:.6g}"]


def test_a_parameter_goes_by_the_name_of_its_flag(run):
    queue = "M/M/1 --arrival-rate 0.5 --service-mean 1"
    swept = run(f"sweep {queue} --set arrival-rate=1 --vary service-rate=2:3:1 --measure W --exact-only --csv")
    rows = {row["service.rate"]: float(row["exact"]) for row in csv.DictReader(swept.splitlines())}
    assert rows == pytest.approx({"2": 1, "3": 0.5})
    assert json.loads(run(f"size {queue} service_rate --target W=0.5 --json"))["value"] == pytest.approx(2.5)


def test_a_title_keeps_its_keywords(run):
    assert "waiting_room=2" in run(f"solve {MM3} --waiting-room 2")


def test_every_option_of_the_readers_has_a_flag():
    options = {
        name for read in (qs.read_trace, qs.read_counts) for name in list(inspect.signature(read).parameters)[1:]
    }
    assert options <= {option.name for option in cli.commands["trace"].params}


def test_the_other_commands(run):
    assert "ThresholdQueue(arrivals" in run("models")
    assert json.loads(run(f"run {MEMORY} --seed 3 --precision loss_probability=0.05 --json"))["precision_reached"]
    assert run(f"run {MM3} --until 10 --windows 2 --replications 5 --csv").startswith("begin,end,measure")
    rows = list(
        csv.DictReader(
            run(
                f"sweep {MEMORY} --vary memory=5:10:2.5 --vary rate=0.2,0.8 --measure loss_probability "
                "--exact-only --csv"
            ).splitlines()
        )
    )
    assert (len(rows), float(rows[-1]["exact"])) == (6, pytest.approx(0.0493376, abs=1e-7))
    assert json.loads(run(f"size {MM3} servers --target mean_wait=0.1 --json"))["value"] == 5
    assert "floor" in run("size examples/loss_system.toml memory --target loss_probability=1e-4", status=1)
    assert "burstiness" in run("trace examples/requests.csv --time timestamp --size tokens")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve M/M/1", "needs --arrival-rate"),
        ("solve M/M/1 --arrival-rate 2", "needs --service-mean or --service-rate"),
        ("solve M/M/1 --arrival-rate 2 --service-rate 0", "--service-rate must be positive"),
        (f"solve {MM3} --service-rate 1", "not both"),
        ("solve M/M/1 --arrival-rate 2 --service-mean 1", "unstable"),
        ("solve M/M/3/0 --arrival-rate 2 --service-mean 1", "--waiting-room 0"),
        ("solve M/X/1 --arrival-rate 2 --service-mean 1", "not a known law"),
        ("solve M/M/1000000000 --arrival-rate 2 --service-mean 1", "the limit is"),
        ("solve M/G/1 --arrival-rate nan --service-mean 1", "not NaN"),
        ("solve nowhere.toml", "cannot read nowhere.toml"),
        ("solve examples", "cannot read examples"),
        ("solve examples/replay.toml", "no steady state"),
        (f"solve {MEMORY} --set memroy=3", "Did you mean 'memory'"),
        (f"solve {MEMORY} --arrival-rate 3", "use --set"),
        (f"solve {MEMORY} --json --csv", "not both"),
        (f"run {MEMORY} --customers 0.5", "whole number"),
        (f"run {MEMORY} --precision 0.01", "NAME=VALUE"),
        (f"sweep {MEMORY} --vary memory=1:5:0", "first:last:step"),
        (f"sweep {MEMORY} --vary memory=1 --measure los --exact-only", "no measure 'los'"),
        (f"size {MEMORY} memory --target loss_probability=low", "must be a number"),
        ("replicate finite-memry", "Did you mean 'finite-memory'"),
        ("replicate --table 77", "no table '77'"),
        ("replicate --table 1 --out README.md/x --customers 100", "cannot write"),
        ("frobnicate", "No such command"),
    ],
)
def test_a_users_error_is_one_message(run, command, message):
    assert message in run(command, status=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + 'servise = {type = "Exponential", mean = 1}', "Did you mean 'service'"),
        (HEAD + 'service = {type = "Exponental", mean = 1}', "in service: .*Did you mean 'Exponential'"),
        (HEAD + 'service = {type = "Exponential", maen = 1}', "Did you mean 'mean'"),
        (HEAD + "service = {mean = 1}", "type is missing"),
        (HEAD + "service = \"__import__('os').getcwd()\"", "must be a distribution"),
        (HEAD + 'service = {type = "Trace", file = "x.csv", tiem = "t"}', "Did you mean 'time'"),
        (HEAD + "service = 2", 'write { type = "Deterministic", value = 2 }'),
        (HEAD + "service = ", "not valid TOML"),
        (HEAD.replace("= 1", "= 2"), "Upgrade queuesim"),
        (HEAD.replace("format_version", "format_verison"), "'format_verison' may be a misspelling"),
        (HEAD.replace("MultiServerQueue", "os.system"), "model cannot be"),
    ],
)
def test_a_bad_model_file(tmp_path, text, message):
    (tmp_path / "model.toml").write_text(text, encoding="utf-16")
    with pytest.raises(qs.InputError, match=message):
        qs.read_model(tmp_path / "model.toml")


def test_laws_with_a_shape_in_a_model_file(tmp_path):
    laws = {
        '{type = "Triangular", low = 0, mode = 1, high = 2}': qs.Triangular(low=0, mode=1, high=2),
        '{type = "Weibull", shape = 2, scale = 1}': qs.Weibull(shape=2, scale=1),
        '{type = "TruncatedNormal", mu = -1, sigma = 2}': qs.TruncatedNormal(mu=-1, sigma=2),
    }
    for text, law in laws.items():
        (tmp_path / "model.toml").write_text(f"{HEAD}service = {text}")
        assert qs.read_model(tmp_path / "model.toml").service == law


def test_starting_up_and_a_short_run_load_nothing_heavy():
    code = """
import sys, queuesim, queuesim.cli.main
assert not {"numba", "matplotlib", "scipy", "joblib", "queuesim_models"} & set(sys.modules)
from queuesim_models import MultiServerQueue
MultiServerQueue(queuesim.Poisson(rate=0.5), service=queuesim.Exponential(mean=1)).simulate(customers=2000)
assert not {"numba", "matplotlib", "scipy.stats"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_model_without_a_docstring_borrows_none(run, monkeypatch):
    class Plain(qs.ProcessModel):
        pass

    monkeypatch.setattr("queuesim.plugins.models", lambda: {"Plain": Plain})
    assert json.loads(run("models --json"))[0]["about"] == ""
