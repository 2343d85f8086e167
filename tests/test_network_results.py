"""What a network's result prints and draws, and how experiments reach its parameters."""

import itertools
import math
import pickle

import pytest
from helpers import assert_near, exp, poisson, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import queuesim as qs
from queuesim.experiments.sensitivity import with_form
from queuesim.results.validation import Validation
from queuesim.results.wide_table import with_margin
from queuesim_models import Flow, Network, Node, ShortestOf

FIXED = qs.Deterministic
CLINIC = Network(
    poisson(1),
    nodes={"desk": Node(service=exp(0.3)), "doctor": Node(service=exp(2), servers=2)},
    routes={"desk": {"doctor": 0.6}},
)
MIXED = Network(
    nodes={
        "cpu": Node(service={"web": exp(0.1), "batch": exp(0.4)}, discipline="sharing"),
        "think": Node(service=exp(5), servers=math.inf),
    },
    classes={"web": Flow(arrivals=poisson(1)), "batch": Flow(population=3, routes=["think", "cpu"])},
)


def line(*nodes, arrivals=None):
    names = [f"n{number}" for number in range(len(nodes))]
    return Network(arrivals or poisson(1), nodes=dict(zip(names, nodes)), routes=names)


def run(network, customers=2000, **options):
    return quietly(network.simulate, customers=customers, seed=1, engine="simpy", **options)


def texts(ax):
    return [text.get_text() for text in ax.texts]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def clinic():
    return run(CLINIC, 4000, records=True, measures="wait_quantile[doctor][0.8]")


@pytest.fixture(scope="module")
def large():
    nodes = [Node(service=FIXED(0.9 if number == 400 else 0.1)) for number in range(500)]
    return quietly(line(*nodes, arrivals=qs.Trace(time=range(4))).simulate, seed=1, engine="simpy")


def test_the_table_of_nodes_holds_the_measures_with_their_intervals(clinic):
    frame = clinic.nodes.to_pandas().set_index("node")
    assert list(frame.index) == ["desk", "doctor"]
    wait = clinic["mean_wait[doctor]"]
    assert list(frame.loc["doctor", ["mean_wait", "mean_wait_low", "mean_wait_high"]]) == [
        wait.mean,
        wait.low,
        wait.high,
    ]
    assert not {"loss_probability", "mean_blocked", "downtime"} & set(frame.columns)
    assert clinic.nodes.to_csv().startswith("node,servers,utilization,throughput,mean_in_system,mean_wait,")
    assert_near(clinic["utilization[doctor]"], 0.6)


def test_the_print_is_short_and_names_the_bottleneck(clinic):
    assert (clinic.bottleneck, clinic.bottlenecks) == ("doctor", ["doctor"])
    for text in (repr(clinic), clinic._repr_html_().replace("&#x27;", "'")):
        assert "The bottleneck is 'doctor'" in text and "±" in text
        assert "wait_quantile[doctor][0.8]" in text and "mean_busy_period" not in text
    assert len(repr(clinic).splitlines()) < 25
    assert len(clinic.table) == len(clinic) > 60


def test_classes_get_a_table_and_a_delay_is_no_bottleneck():
    result = run(MIXED)
    assert [row["class"] for row in result.classes] == ["web", "batch"]
    assert result.classes[1]["mean_in_system"] == pytest.approx(3)
    assert result.bottlenecks == ["cpu"] and "\nbatch " in repr(result)
    assert run(line(Node(service=exp(), servers=math.inf)), 200).bottleneck is None


def test_equal_nodes_cannot_be_told_apart():
    result = run(line(Node(service=exp(0.5)), Node(service=exp(0.1)), Node(service=exp(0.5))))
    assert sorted(result.bottlenecks) == ["n0", "n2"]
    assert "cannot tell which of" in repr(result)


def test_a_run_without_intervals_claims_no_more_than_it_saw():
    rising = qs.VaryingPoisson(starts=[0, 50], rates=[0.5, 1])
    result = run(line(Node(service=exp(0.7)), Node(service=exp(0.1)), arrivals=rising), 300)
    assert "The busiest node in this run is 'n0'" in repr(result)


def test_downtime_counts_towards_the_bottleneck():
    fragile = Node(service=FIXED(0.4), breakdowns=qs.Breakdowns(uptime=FIXED(1), repair=FIXED(1)))
    result = run(line(Node(service=FIXED(0.6)), fragile, arrivals=qs.Renewal(gap=FIXED(1))), 500)
    assert result.bottlenecks == ["n1"]
    assert result.nodes[1]["downtime"] == pytest.approx(0.5, abs=0.01)


def test_a_blocked_node_is_a_victim_and_not_the_bottleneck():
    nodes = Node(service=FIXED(0.5), waiting_room=0), Node(service=FIXED(2), waiting_room=0, when_full="block")
    result = run(line(*nodes, arrivals=poisson(5)))
    assert result.bottlenecks == ["n1"]
    assert "At 'n0', 7" in repr(result) and "'n0' turns away" in repr(result)
    assert {"loss_probability", "mean_blocked"} <= set(result.nodes.columns)


def test_a_value_in_doubt_is_starred_and_its_row_says_why():
    result = run(CLINIC.replace(routes__desk__doctor=0.01), 1000)
    caution = result["mean_sojourn[doctor]"].caution
    assert caution and f"mean_sojourn: {caution}" in result.nodes[1]["caution"]
    row = next(text for text in repr(result).splitlines() if text.startswith("doctor"))
    assert "*" in row and caution in row


def test_a_users_own_measures_are_printed():
    class Counted(Network):
        def next_node(self, customer, node, system):
            system.record("moves", 1)
            return super().next_node(customer, node, system)

    assert "rate[moves]" in repr(run(Counted(**CLINIC.parameters), 200))


def test_names_are_escaped_in_html():
    assert "<b>" not in run(Network(poisson(1), nodes={"<b>": Node(service=exp(0.5))}), 200)._repr_html_()


@pytest.mark.parametrize(
    ("value", "half_width", "text"),
    [
        (0.50862, 0.0194, "0.509 ±0.019"),
        (12345.6, 321, "12346 ±321"),
        (2e-9, 1e-10, "2e-09 ±1e-10"),
        (3, 1e-15, "3"),
        (0, math.inf, "0"),
        (1.5, math.nan, "1.5"),
        (math.nan, math.nan, ""),
    ],
)
def test_a_value_is_printed_to_the_digits_of_its_interval(value, half_width, text):
    assert with_margin(value, half_width) == text


def test_five_hundred_nodes_fit_on_a_screen(large):
    lines = repr(large).splitlines()
    assert len(lines) < 40 and max(map(len, lines)) < 121
    assert (len(large.nodes), large.bottleneck) == (500, "n400")
    assert "500 in all" in large.title and "485 more nodes" in repr(large)
    assert "n400" in texts(large.plot())


def test_a_result_survives_saving_and_pickling(clinic, tmp_path):
    clinic.save(tmp_path / "clinic.json")
    for copy in (qs.load(tmp_path / "clinic.json"), pickle.loads(pickle.dumps(clinic))):
        assert (repr(copy), copy.nodes.rows) == (repr(clinic), clinic.nodes.rows)
        assert texts(copy.plot()) == texts(clinic.plot())


def test_a_comparison_names_each_bottleneck_and_prints_the_main_measures():
    slow = CLINIC.replace(nodes__desk__service=exp(0.8), nodes__doctor__servers=5)
    compared = quietly(qs.compare, CLINIC, slow, customers=1000, seed=1, jobs=1, engine="simpy")
    assert (compared.first.bottleneck, compared.second.bottleneck) == ("doctor", "desk")
    assert compared["utilization[desk]"].high < 0
    longer = [line(*[Node(service=exp(0.1), servers=servers)] * 6) for servers in (1, 2)]
    assert "nodes.n0.servers (1 against 2)" in repr(quietly(qs.compare, *longer, customers=50, seed=1, jobs=1))
    assert "mean_wait[doctor]" in repr(compared) and "mean_busy_period[desk]" not in repr(compared)


def test_a_fitted_trace_keeps_its_sizes_and_classes():
    trace = qs.Trace(time=range(40), size=[1, 3] * 20, classes=["small", "large"] * 20)
    network = Network(trace, nodes={"a": Node(service=qs.Linear(per_size=0.1))})
    gap = quietly(qs.textbook_gap, network, seed=1, customers=1000, engine="simpy")
    assert_near(gap.textbook["utilization[a]"], 0.2)
    assert gap.textbook["mean_sojourn[large]"].mean >= 0.3


# Drawings


def test_a_drawing_has_the_servers_the_probabilities_and_the_ends():
    assert {"desk", "doctor", "2 servers", "0.6", "0.4", "in", "out"} <= set(texts(CLINIC.plot()))
    assert "shortest" in texts(CLINIC.replace(entry=ShortestOf(["desk", "doctor"])).plot())
    drawn = MIXED.plot()
    assert [text.get_text() for text in drawn.get_legend().get_texts()] == ["web", "batch"]
    assert {"delay", "sharing", "home of 3 jobs"} <= set(texts(drawn))


def test_a_results_drawing_is_coloured_and_the_other_plots_remain(clinic):
    ax = pyplot.subplots()[1]
    assert clinic.plot(ax=ax) is ax
    assert f"{clinic['utilization[doctor]'].mean:.1%}" in texts(ax)
    desk, doctor = ax.patches[:2]
    assert sum(desk.get_facecolor()) > sum(doctor.get_facecolor()) and desk.get_linewidth() < doctor.get_linewidth()
    assert f"{clinic['mean_wait[desk]'].mean:.3g}" in texts(clinic.plot(measure="mean_wait"))
    assert clinic.plot("distribution", resource="doctor").get_xlabel() == "number at doctor"
    with pytest.raises(qs.UnknownMeasure, match="Did you mean 'mean_wait'"):
        clinic.plot(measure="mean_wiat")
    with pytest.raises(qs.InputError, match="Did you mean 'network'"):
        clinic.plot("netwrok")


NAMES = list("abcdef")
ROUTES = st.dictionaries(st.sampled_from(NAMES), st.dictionaries(st.sampled_from(NAMES), st.just(0.15)))


@settings(max_examples=8)
@given(ROUTES, ROUTES, st.sampled_from(NAMES))
def test_any_small_network_is_drawn_with_its_boxes_apart(one, other, entry):
    classes = {"x": Flow(share=0.5, routes=one), "y": Flow(share=0.5, routes=other, entry=entry)}
    ax = quietly(Network, poisson(1), nodes=dict.fromkeys(NAMES, Node(service=exp())), classes=classes).plot()
    boxes = [patch.get_bbox() for patch in ax.patches[: len(NAMES)]]
    pyplot.close(ax.figure)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_many_nodes_without_routes_are_drawn():
    names = [f"n{number}" for number in range(50)]
    ax = Network(poisson(1), nodes=dict.fromkeys(names, Node(service=exp())), entry=ShortestOf(names)).plot()
    assert len({tuple(spot) for spot in ax.collections[-1].get_offsets()}) == 50


# Paths


def swept(network, path, values, measure):
    options = {"customers": 1000, "seed": 1, "jobs": 1, "engine": "simpy"}
    points = quietly(qs.sweep, network, **{path: values}, **options).points
    assert all(point.result.nodes for point in points)
    return [point.result[measure] for point in points]


@pytest.mark.parametrize(
    ("network", "path", "value", "measure", "expected"),
    [
        (CLINIC, "nodes.doctor.servers", 4, "utilization[doctor]", 0.3),
        (CLINIC, "doctor__service__mean", 1, "utilization[doctor]", 0.3),
        (CLINIC, "routes.desk.doctor", 0.2, "throughput[doctor]", 0.2),
        (MIXED, "web.arrivals.rate", 2, "throughput[web]", 2),
        (MIXED, "batch.population", 5, "mean_in_system[batch]", 5),
    ],
)
def test_a_sweep_reaches_nodes_routes_and_classes(network, path, value, measure, expected):
    assert_near(swept(network, path, [value], measure)[0], expected)


@pytest.mark.parametrize("name", ["x ray", "db.main", "db__main", "db.service", "_db_"])
def test_a_name_may_hold_spaces_dots_and_underscores(name):
    network = Network(
        poisson(1), nodes={"db": Node(service=exp(0.1)), name: Node(service=exp(0.5))}, routes=["db", name]
    )
    point = qs.sweep(network, simulate=False, jobs=1, **{f"{name}.servers": [5]}).points[0]
    assert point.exact[f"utilization[{name}]"] == pytest.approx(0.1)
    assert network.replace(**{"nodes.db.servers": 2}).nodes[name].servers == 1
    assert with_form(network, f"{name}.service", "deterministic").nodes[name].service == FIXED(0.5)
    assert qs.find_capacity(network, f"{name}.servers", **{f"utilization[{name}]": 0.4}).value == 2


def test_a_path_with_two_meanings_or_none_is_refused():
    twins = Network(poisson(1), nodes=dict.fromkeys(["a.b", "a__b"], Node(service=exp(0.1))), routes=["a.b", "a__b"])
    with pytest.raises(qs.InputError, match="could be in 'a.b' or 'a__b'"):
        twins.replace(**{"nodes.a.b.servers": 2})
    with pytest.raises(qs.InputError, match="nodes.desk.service, nodes.doctor.service"):
        qs.sensitivity(CLINIC)
    with pytest.raises(qs.InputError, match="Did you mean 'nodes.doctor.servers'"):
        qs.find_capacity(CLINIC, "docter.servers", mean_wait=1)


def test_sensitivity_swaps_the_laws_of_all_classes_and_a_classs_gaps():
    assert with_form(MIXED, "cpu.service", "deterministic").nodes["cpu"].service == {
        "web": FIXED(0.1),
        "batch": FIXED(0.4),
    }
    assert with_form(MIXED, "web.arrivals", "deterministic").classes["web"].arrivals.gap == FIXED(1)
    one = line(Node(service=exp(0.3)))
    found = quietly(qs.sensitivity, one, "n0.service", customers=300, seed=1, jobs=1, engine="simpy")
    assert "mean_wait[n0]" in found and "throughput" not in found.moved


def test_an_exact_solution_has_the_same_tables(tmp_path):
    exact = CLINIC.exact()
    assert [row["utilization"] for row in exact.nodes] == pytest.approx([0.3, 0.6])
    assert exact.bottlenecks == ["doctor"] and "±" not in repr(exact) and "60.0%" in texts(exact.plot())
    exact.save(tmp_path / "exact.json")
    for copy in (qs.load(tmp_path / "exact.json"), pickle.loads(pickle.dumps(exact))):
        assert repr(copy) == repr(exact)
    assert "The bottlenecks are 'n0' and 'n1'" in repr(line(*[Node(service=exp(0.5))] * 2).exact())


def test_a_validation_prints_the_main_measures_and_every_one_that_disagrees(clinic):
    exact = CLINIC.exact()
    assert "mean_in_queue[desk]" not in repr(Validation(clinic, exact)).split("\n\n")[1]
    wrong = qs.Exact({**exact, "mean_busy_servers[desk]": 0.9})
    assert "mean_busy_servers[desk]" in repr(Validation(clinic, wrong)).split("\n\n")[1]
