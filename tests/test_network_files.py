"""Networks in model files and on the command line."""

import csv
import json
import math

import pytest
from helpers import ROOT, exp, poisson, quietly

import queuesim as qs
from queuesim_models import Flow, InTurn, Network, Node, ShortestOf

CLINIC = "examples/networks/clinic.toml"
HEAD = 'format_version = 1\nmodel = "Network"\n'
OPEN = HEAD + 'arrivals = {type = "Poisson", rate = 1}\n'
DESK = '[nodes.desk]\nservice = {type = "Exponential", mean = 0.5}\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "log.csv").write_text("time,service\n0,2\n1,2\n")
        (tmp_path / "model.toml").write_text(text)
        return qs.read_model(tmp_path / "model.toml")

    return read


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/networks/*.toml")), ids=lambda path: path.stem)
def test_every_example_runs_and_is_drawn(path):
    network = qs.read_model(path)
    length = {} if isinstance(network.arrivals, qs.Trace) else {"customers": 50}
    result = quietly(network.simulate, seed=1, engine="simpy", **length)
    assert all(row["throughput"] > 0 for row in result.nodes)
    assert set(network.nodes) <= {text.get_text() for text in result.plot().texts}


def test_a_file_holds_all_that_python_can_say(read):
    network = read(
        HEAD
        + """
        entry = {type = "InTurn", among = ["type", "x.1"]}
        [nodes.type]
        service = {web = {type = "Exponential", mean = 0.1}, inf = {1 = 0.5, 2 = 0.5}}
        patience.web = {type = "Deterministic", value = 9}
        priority = {web = 0, inf = 1}
        initial.web = 2
        servers = {type = "Shifts", starts = [0, 5], servers = [2, 3], period = 10}
        [nodes."x.1"]
        service = {1 = 0.25, 3 = 0.75}
        servers = inf
        [routes]
        "x.1" = {type = 0.5}
        [classes.web]
        arrivals = {type = "Poisson", rate = 1}
        [classes.inf]
        population = 2
        entry = {"x.1" = 1}
        routes = {"x.1" = {type = "shortestof", among = ["type", "x.1"]}, type = {"x.1" = 1}}
        """
    )
    first = Node(
        service={"web": exp(0.1), "inf": {1: 0.5, 2: 0.5}},
        patience={"web": qs.Deterministic(9)},
        priority={"web": 0, "inf": 1},
        initial={"web": 2},
        servers=qs.Shifts(starts=[0, 5], servers=[2, 3], period=10),
    )
    closed = Flow(population=2, entry={"x.1": 1}, routes={"x.1": ShortestOf(["type", "x.1"]), "type": {"x.1": 1}})
    assert network == Network(
        nodes={"type": first, "x.1": Node(service={1: 0.25, 3: 0.75}, servers=math.inf)},
        entry=InTurn(["type", "x.1"]),
        routes={"x.1": {"type": 0.5}},
        classes={"web": Flow(arrivals=poisson(1)), "inf": closed},
    )


def test_a_class_may_have_a_log_of_its_own(read):
    log = 'arrivals = {type = "Trace", file = "log.csv", time = "time", service = "service"}'
    assert quietly(read(f"{HEAD}[nodes.desk]\n[classes.web]\n{log}").simulate)["mean_wait[desk,web]"].mean == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OPEN + "[nodes.desk]\nservice = {mean = 1}", "in nodes.desk.service: type is missing"),
        (OPEN + DESK + "server = 2", "in nodes.desk: Node has no parameter 'server'. Did you mean 'servers'"),
        (OPEN + DESK + 'routes = ["desk"]', "move routes above the first heading"),
        (OPEN + DESK + '[routes]\ndesk = "dsek"', "'dsek', which is no node. Did you mean 'desk'"),
        (OPEN + DESK + '[routes]\ndesk = {type = "Shortest", among = ["desk"]}', "Did you mean .*'ShortestOf'"),
        (OPEN + DESK + '[routes]\ndesk = {type = "InTurn", nodes = ["desk"]}', "InTurn takes among, but has nodes"),
        (OPEN + DESK + '[routes]\ndesk = {desk = "1 / 2"}', "must be a number"),
        (OPEN + DESK + '[routes]\ndesk = {type = "Network"}', "type cannot be 'Network'"),
        (OPEN + DESK + "[classes.web]\nshare = 1\nservice = 1", "in classes.web: Flow has no parameter 'service'"),
        (OPEN + '[[nodes]]\nname = "desk"', "nodes must be like"),
        ("format_version = 1\n" + DESK, r"model is missing: [^']*$"),
    ],
)
def test_a_mistake_in_a_file_is_named_with_its_place(read, text, message):
    with pytest.raises(qs.InputError, match=message):
        read(text)


def test_the_list_of_models_has_the_network_and_its_parts(run):
    listed = run("models")
    assert "Network(arrivals, nodes, routes" in listed and "Node(service, servers" in listed


def test_run_and_validate_name_the_bottleneck(run):
    assert (
        "'doctor'"
        in run(f"run {CLINIC} --customers 1000 --seed 1 --set doctor.service.mean=1.5").split("bottleneck")[1]
    )
    assert "Passed" in run(f"validate {CLINIC} --customers 2000 --seed 1")


def test_solve_gives_the_table_by_node_or_the_approximation(run):
    assert "The bottleneck is 'doctor', at work 72.0%" in run(f"solve {CLINIC}")
    changed = json.loads(run(f"solve {CLINIC} --json --set 'routes.triage={{doctor = 0.5}}'"))
    assert changed["measures"]["utilization[doctor]"] == pytest.approx(0.6)
    approximate = json.loads(run(f"solve {CLINIC} --approximate --json"))["measures"]
    assert approximate["approximate_mean_sojourn"] == pytest.approx(1 + 1.5 + 0.72 / 0.28)
    assert "has no approximation" in run("solve M/M/1 --arrival-rate 0.5 --service-mean 1 --approximate", 2)


@pytest.mark.parametrize("vary", ["triage.doctor=0.25,0.5", "routes.triage={doctor=0.25},{doctor=0.5}"])
def test_sweep_varies_a_route(run, vary):
    printed = run(f"sweep {CLINIC} --vary '{vary}' --measure 'utilization[doctor]' --exact-only --csv")
    assert [float(row["exact"]) for row in csv.DictReader(printed.splitlines())] == pytest.approx([0.3, 0.6])


def test_size_passes_over_the_overloaded_numbers_of_servers(run):
    target = "--target 'utilization[doctor]=1' --set doctor.service.mean=9 --json"
    assert json.loads(run(f"size {CLINIC} nodes.doctor.servers {target}"))["value"] == 6
