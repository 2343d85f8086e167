"""Logs on the command line and in model files."""

import json
import re
import shlex

import pytest

import queuesim as qs
from queuesim.cli.main import cli

HEAD = 'format_version = 1\nmodel = "MultiServerQueue"\n'
LAWS = 'arrivals = { type = "Poisson", rate = 0.5 }\nservice = { type = "exponential", mean = 1 }\n'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "log.csv").write_text("Day,Time in,Talk (min),Type\n2025-06-02,22:00,2,a\n2025-06-03,7:00,4,b\n")
    (tmp_path / "counts.csv").write_text("Interval,Calls\n9:00,90\n9:15,45\n")
    return tmp_path


def test_the_commands_advice_can_be_pasted(run, folder):
    command = f"trace {shlex.quote(str(folder / 'log.csv'))} --service 'Talk (min)'"
    advice = re.search("give (.*) to read both", run(f"{command} --time 'Time in'", 2))[1]
    said = run(f"{command} {advice} --service-unit min")
    for fact in ("2 June 2025, 22:00:00", "3 June 2025, 07:00:00", "numbers in minutes", "2 used of 2", "32400"):
        assert fact in said
    facts = json.loads(run(f"{command} {advice} --service-unit 60 --where Type=a --where Type=b --classes Type --json"))
    assert {"fact": "mean_service", "value": 180} in facts
    assert "--service is given twice" in run(f"{command} {advice} --service Type", 2)


def test_counts_on_the_command_line_and_in_a_model_file(run, folder):
    command = f"trace {shlex.quote(str(folder / 'counts.csv'))} --time Interval --count Calls"
    assert [row["arrivals"] for row in json.loads(run(f"{command} --json"))] == [90, 45, 0]
    assert "--size does not go with --count" in run(f"{command} --size Calls", 2)
    arrivals = 'arrivals = { type = "VaryingPoisson", file = "counts.csv", time = "Interval", count = "Calls" }\n'
    (folder / "model.toml").write_text(HEAD + arrivals + LAWS.splitlines()[1])
    assert qs.read_model(folder / "model.toml").arrivals.rates.tolist() == [0.1, 0.05, 0]


def test_a_model_files_advice_can_be_pasted(folder):
    def read(*keys):
        lines = ["[arrivals]", 'type = "Trace"', 'file = "log.csv"', 'service = "Talk (min)"', *keys]
        (folder / "model.toml").write_text(HEAD + "\n".join(lines))
        return qs.read_model(folder / "model.toml").arrivals

    with pytest.raises(qs.InputError) as error:
        read('time = "Time in"')
    both, one_day = re.search("give (.*) to read both, or (.*) for one day", str(error.value)).groups()
    with pytest.warns(UserWarning, match='service_unit = "min"'):
        assert read(both).time.tolist() == [0, 32_400]
    assert read('time = "Time in"', one_day, 'service_unit = "min"') == qs.Trace(time=[0], service=[120])


@pytest.mark.parametrize("path", [r"C:\Users\ann\log.csv", r"D:\data\log.csv", r"runs\today.csv"])
def test_a_windows_path_gets_a_message_about_the_backslash(folder, path):
    (folder / "model.toml").write_text(HEAD + f'arrivals = {{ type = "Trace", file = "{path}", time = "t" }}')
    with pytest.raises(qs.InputError, match="backslash .* single quotes"):
        qs.read_model(folder / "model.toml")


def test_words_are_taken_in_any_case(folder):
    (folder / "model.toml").write_text(HEAD + LAWS + 'discipline = "FIFO"')
    model = qs.read_model(folder / "model.toml")
    assert (model.discipline, model.exact()["mean_wait"]) == ("fifo", pytest.approx(1))
    assert model.simulate(customers=20_000, seed=1, engine="SimPy").engine == "simpy"


def test_classes_with_numbers_for_names_are_shown(run, folder):
    (folder / "model.toml").write_text(HEAD + LAWS + "classes = { 3 = { share = 0.5 }, 20 = { share = 0.5 } }")
    path = shlex.quote(str(folder / "model.toml"))
    for command in (f"solve {path}", f"sweep {path} --vary arrivals.rate=0.1,0.2 --exact-only"):
        assert {"mean_wait[3]", "mean_wait[20]"} <= set(run(command).split())


def test_an_option_that_is_given_twice_gets_a_warning_and_the_last_counts(capsys):
    cli.main(
        shlex.split("solve M/M/1 --arrival-rate 0.1 --service-mean 1 --arrival-rate=0.5 --json"), standalone_mode=False
    )
    out, err = capsys.readouterr()
    assert json.loads(out)["measures"]["mean_wait"] == pytest.approx(1)
    assert err == "Warning: --arrival-rate is given 2 times, and only the last counts: 0.5\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [("servers =\u00a02", "no-break space"), ("discipline = \u201cfifo\u201d", "quotation mark"), ("```", "'```'")],
)
def test_a_pasted_model_file_is_told_what_is_on_its_line(folder, line, cause):
    (folder / "model.toml").write_text(HEAD + LAWS + line + "\n", encoding="utf-8")
    with pytest.raises(qs.InputError, match=cause):
        qs.read_model(folder / "model.toml")
