"""The exact solvers of networks, against check values, wider arithmetic and each other."""

import itertools
import math
from fractions import Fraction

import mpmath
import pytest
from helpers import assert_same_measures, erlang, exp, hyper, poisson, quietly
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_networks import PHASED, product_forms

import queuesim as qs
from queuesim_models import Flow, InTurn, MultiServerQueue, Network, Node, ShortestOf
from queuesim_models.networks.study import NETWORKS
from queuesim_models.networks.theory.chain import solve_by_chain
from queuesim_models.networks.theory.counting import about_how_many_states
from queuesim_models.networks.theory.repair import solve_repair_shop
from queuesim_models.networks.theory.workload import Workload


def ring(means, servers, **source):
    nodes = {f"n{i}": Node(service=exp(mean), servers=own) for i, (mean, own) in enumerate(zip(means, servers))}
    return Network(nodes=nodes, routes=list(nodes), **source)


def blocking(mean, room, **options):
    return Node(service=exp(mean), waiting_room=room, when_full="block", **options)


def shop(repair, machines=5, uptime=30, **options):
    return Network(qs.FiniteSource(population=machines, idle=exp(uptime)), nodes={"r": Node(service=repair, **options)})


def each(measure, places, values):
    return {f"{measure}[{place}]": value for place, value in zip(places, values, strict=True)}


NUMBERED = [f"node {number}" for number in (1, 2, 3, 4)]
CHECKS = {
    "open": (
        NETWORKS["Bolch 7.4"],
        each("mean_in_system", NUMBERED, [4, 0.428571, 1.5, 0.25]) | {"mean_sojourn": 1.54464},
    ),
    "central server": (
        NETWORKS["Jain"],
        each("mean_in_system", ["cpu", "disk A", "disk B"], [1.99062, 16.1767, 0.499740]) | {"throughput": 0.333247},
    ),
    "closed": (
        NETWORKS["Bolch 8.4"],
        each("mean_in_system", NUMBERED, [0.623679, 0.472872, 0.685988, 1.21746]) | {"throughput": 1.21746},
    ),
    "mixed": (
        NETWORKS["Bolch 8.6"],
        each("throughput", "CD", [0.120411, 0.0807636])
        | each(
            "mean_in_system", ["node 1,A", "node 2,A", "node 1,B", "node 2,B"], [8.82232, 5.38326, 11.0279, 10.7665]
        ),
    ),
    "blocking": (
        Network(
            poisson(1),
            nodes={"a": blocking(1 / 1.5, 2), "b": blocking(1 / 1.2, 1), "c": blocking(1 / 2, 0)},
            routes=["a", "b", "c"],
        ),
        each("mean_in_system", "abc", [1.47002, 1.26420, 0.387239]) | {"throughput": 0.774479},
    ),
    "clinic": (
        Network(
            poisson(1),
            nodes={"desk": Node(service=exp(0.5)), "triage": Node(service=exp(0.6)), "doctor": Node(service=exp(1.2))},
            routes={"desk": "triage", "triage": {"doctor": 0.6}},
        ),
        each("mean_wait", ["desk", "triage", "doctor"], [0.5, 0.9, 3.085714]) | {"mean_sojourn": 5.071429},
    ),
    "machines": (shop(exp(3), servers=2), {"mean_in_system": 0.464794, "mean_sojourn": 3.07458}),
}


@pytest.mark.parametrize("name", CHECKS)
def test_the_check_values(name):
    network, values = CHECKS[name]
    exact = network.exact()
    assert {measure: exact[measure] for measure in values} == pytest.approx(values, rel=5e-6)


def weights(demand, servers, most):
    """The weight of each number of jobs at a node."""
    return list(itertools.accumulate(range(1, most + 1), lambda w, n: w * demand / min(n, servers), initial=1))


def product(one, other):
    return [sum(one[k] * other[n - k] for k in range(n + 1)) for n in range(len(one))]


def test_hundreds_of_jobs_at_nodes_with_many_servers_keep_their_digits():
    means, servers, jobs = [50, 19, 0.5, 100], [50, 20, 1, math.inf], 300
    exact = ring(means, servers, population=jobs).exact()
    with mpmath.workdps(30):
        own = [weights(mpmath.mpf(mean), count, jobs) for mean, count in zip(means, servers)]
        for node in (0, 1, 3):
            a, b, c = own[:node] + own[node + 1 :]
            rest = product(product(a, b), c)
            law, fewer = ([own[node][k] * rest[n - k] for k in range(n + 1)] for n in (jobs, jobs - 1))
            total = sum(law)
            assert exact["throughput"] == pytest.approx(float(sum(fewer) / total), rel=1e-10)
            levels = exact.series(f"prob_in_system[n{node}]")
            assert levels == pytest.approx([float(w / total) for w in law[: len(levels)]], rel=1e-9, abs=0)
            queue = sum(max(k - servers[node], 0) * w for k, w in enumerate(law)) / total
            waiting = sum(w for k, w in enumerate(fewer) if k >= servers[node]) / sum(fewer)
            assert exact[f"mean_in_queue[n{node}]"] == pytest.approx(float(queue), rel=1e-9)
            assert exact[f"wait_probability[n{node}]"] == pytest.approx(float(waiting), rel=1e-9)
    assert 0 < exact["prob_in_system[n0][0]"] < 1e-20


def test_a_large_population_keeps_its_digits():
    machines, repairers = 200_000, 2_000
    exact = shop(exp(1), machines, uptime=100, servers=repairers).exact()
    with mpmath.workdps(25):
        rise = lambda w, n: w * (machines - n + 1) / 100 / min(n, repairers)  # noqa: E731
        law = list(itertools.accumulate(range(1, 8_000), rise, initial=mpmath.mpf(1)))
        queue = sum(k * w for k, w in enumerate(law[repairers:])) / sum(law)
    assert exact["mean_in_queue"] == pytest.approx(float(queue), rel=1e-7)


def test_two_closed_classes_and_an_open_one_against_a_sum_over_the_states():
    """The node with 3 servers is summed up to 150 open customers, past which less than 1e-40 is left."""
    thinks, jobs, load = {"x": Fraction(2), "y": Fraction(5)}, {"x": 6, "y": 4}, Fraction(6, 5)
    nodes = {
        "pool": Node(service=exp(), servers=3),
        "away": Node(service={"x": hyper(2), "y": erlang(3, 5)}, servers=math.inf),
    }
    classes = {kind: Flow(population=count, routes=["pool", "away"]) for kind, count in jobs.items()}
    exact = Network(nodes=nodes, classes=classes | {"o": Flow(arrivals=poisson(1.2))}).exact()
    pool, law = weights(Fraction(1), 3, 160), {}
    for x, y, o in itertools.product(range(7), range(5), range(150)):
        away = math.prod(thinks[k] ** (jobs[k] - n) / math.factorial(jobs[k] - n) for k, n in (("x", x), ("y", y)))
        law[x, y, o] = float(math.comb(x + y + o, o) * math.comb(x + y, x) * load**o * pool[x + y + o] * away)
    total = math.fsum(law.values())
    for place, kind in enumerate("xyo"):
        mean = math.fsum(state[place] * weight for state, weight in law.items()) / total
        assert exact[f"mean_in_system[pool,{kind}]"] == pytest.approx(mean, rel=1e-11)
    for level in (0, 2, 3, 11, 40):
        chance = math.fsum(weight for state, weight in law.items() if sum(state) == level) / total
        assert exact[f"prob_in_system[pool][{level}]"] == pytest.approx(chance, rel=1e-10, abs=0)


@settings(max_examples=max(settings().max_examples // 3, 1))
@given(
    st.sampled_from([[True], [True, True]]).flatmap(lambda closed: product_forms(closed, PHASED, most=4 // len(closed)))
)
def test_the_product_form_and_the_chain_agree(network):
    work = Workload(network.layout)
    assume(about_how_many_states(work) < 100)
    assert_same_measures(network.exact(), solve_by_chain(work), rel=1e-9, least=20)


@pytest.mark.parametrize(
    "options",
    [
        {"service": exp(8), "servers": 10},
        {"service": exp(450), "servers": 1000},
        {"service": hyper(3), "servers": math.inf},
        {"service": erlang(3, 1.5), "servers": 2, "waiting_room": 3},
        {"service": exp(3), "servers": 2, "waiting_room": 5, "patience": exp(2), "balking": [0, 0, 0.2, 0.5]},
        {"service": exp(3), "balking": [0, 0.5, 1]},
    ],
)
def test_one_node_is_the_queue_of_the_same_parameters(options):
    network, queue = (
        Network(poisson(1), nodes={"a": Node(**options)}).exact(),
        MultiServerQueue(poisson(1), **options).exact(),
    )
    assert_same_measures(network, queue)
    for name in ("wait_probability", "mean_wait", "mean_busy_servers"):
        assert network[f"{name}[a]"] == pytest.approx(queue[name], rel=1e-8, abs=0)


def test_a_jackson_node_has_the_waits_of_its_own_queue():
    nodes = {
        "desk": Node(service=exp(0.3)),
        "agents": Node(service=exp(3), servers=13),
        "hold": Node(service=qs.Uniform(low=0, high=2), servers=math.inf),
    }
    routes = {"desk": "agents", "agents": {"hold": 0.5}, "hold": "agents"}
    exact = Network(
        poisson(5 / 3), nodes=nodes, routes=routes, classes={"x": Flow(share=0.3), "y": Flow(share=0.7)}
    ).exact()
    alone = MultiServerQueue(poisson(10 / 3), service=exp(3), servers=13).exact()
    assert exact["service_level[agents][0.33]"] == pytest.approx(0.795, abs=5e-4)
    for stem in ("service_level", "wait_quantile", "sojourn_quantile"):
        assert exact[f"{stem}[agents][0.9]"] == pytest.approx(alone[f"{stem}[0.9]"])
        assert exact[f"{stem}[agents,y][0.9]"] == exact[f"{stem}[agents][0.9]"]
    assert exact["sojourn_quantile[hold][0.9]"] == pytest.approx(1.8)
    assert "sojourn_quantile[0.9]" not in exact
    assert "wait_quantile[cpu][0.9]" not in NETWORKS["Jain"].exact()
    last_first = Network(poisson(1), nodes={"a": Node(service=exp(0.5), discipline="lifo")})
    assert "wait_quantile[a][0.9]" not in last_first.exact()


def test_500_nodes():
    exact = ring([0.8] * 500, [1] * 500, arrivals=poisson(1)).exact()
    assert exact["mean_sojourn"] == pytest.approx(2000)
    exact = ring([1] * 500, [1] * 500, population=300).exact()
    assert exact["throughput"] == pytest.approx(300 / 799, rel=1e-10)


def test_room_for_everyone_keeps_the_product_form():
    nodes = {"a": Node(service=qs.Deterministic(2), servers=3), "b": blocking(1, 2)}
    roomy = Network(population=3, nodes=nodes, routes=["a", "b"]).exact()
    assert_same_measures(roomy, ring([2, 1], [math.inf, 1], population=3).exact(), least=5)


@pytest.mark.parametrize("repair", [exp(3), erlang(4, 3), hyper(3)])
@pytest.mark.parametrize(("machines", "uptime"), [(2, 30), (12, 30), (60, 30), (10, 3e6)])
def test_the_repair_formula_and_the_chain_agree(repair, machines, uptime):
    work = Workload(shop(repair, machines, uptime).layout)
    formula, chain = solve_repair_shop(work), solve_by_chain(work)
    for name in formula:
        assert formula[name] == pytest.approx(chain[name], rel=1e-6, abs=0), name


def test_a_constant_repair():
    """With two machines, the second fails within a repair with the chance 1 - exp(-1/2)."""
    nodes = {"up": Node(service=exp(2), servers=math.inf), "r": Node(service=qs.Deterministic(1))}
    closed, source = (
        Network(population=2, nodes=nodes, routes=["up", "r"]).exact(),
        shop(qs.Deterministic(1), 2, 2).exact(),
    )
    assert closed["wait_probability[r]"] == pytest.approx(1 - math.exp(-0.5))
    assert closed["mean_wait[r]"] == source["mean_wait"] == pytest.approx(1 - 2 * (1 - math.exp(-0.5)))


def test_engsets_loss_and_a_rule_that_is_a_renewal_process():
    states = [math.comb(7, busy) * 0.5**busy for busy in range(4)]
    assert shop(erlang(2), 8, 2, servers=3, waiting_room=0).exact()["loss_probability"] == pytest.approx(
        states[3] / sum(states)
    )
    node = Node(service=exp(1.5), waiting_room=2)
    in_turn = Network(poisson(1), nodes={"a": node, "b": node}, entry=InTurn(["a", "b"]))
    every_other = MultiServerQueue(qs.Renewal(gap=erlang(2, 2)), service=exp(1.5), waiting_room=2).exact()
    for name in ("loss_probability", "mean_wait", "wait_probability"):
        assert in_turn.exact()[f"{name}[b]"] == pytest.approx(every_other[name])
    no_room = Node(service=exp(1.5), waiting_room=0)
    shortest = Network(poisson(1), nodes={"a": no_room, "b": no_room}, entry=ShortestOf(["a", "b"]))
    assert shortest.exact()["loss_probability"] == pytest.approx(1.125 / 3.625)


def test_a_deadlock_that_can_be_reached_is_named():
    nodes, routes = {"a": blocking(1, 3), "b": blocking(1, 3)}, {"a": {"b": 0.1}, "b": {"a": 0.1}}
    network = Network(poisson(0.01), nodes=nodes, routes=routes)
    with pytest.raises(qs.Deadlock, match="can reach a deadlock.*a -> b -> a"):
        network.exact()
    assert quietly(qs.sweep, network, arrivals__rate=[0.01], simulate=False).table[0]["status"] == "unstable"
    # With one place to spare there are four states, equally likely, and in one of them "a" is blocked.
    assert Network(population=7, nodes=nodes, routes=["a", "b"]).exact()["throughput"] == pytest.approx(3 / 4)
    with pytest.raises(qs.Deadlock):
        Network(population=8, nodes=nodes, routes=["a", "b"]).exact()


def test_jobs_that_are_passed_over_for_ever_get_no_numbers():
    with pytest.raises(qs.NoExactSolution, match="passed over for ever"):
        Network(population=3, nodes={"a": Node(service=exp(), discipline="lifo")}, routes=["a"]).exact()
    with pytest.raises(qs.NoExactSolution, match="passed over for ever"):
        Network(population=3, nodes={"a": blocking(1, 1)}, routes=["a"]).exact()
    classes = {"x": Flow(population=2), "y": Flow(population=1, priority=1)}
    with pytest.raises(qs.NoExactSolution, match="passed over for ever"):
        Network(nodes={"a": Node(service=exp())}, routes=["a"], classes=classes).exact()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"service": erlang(2, 0.5)}, "not exponential"),
        ({"service": {"x": exp(0.25), "y": exp(0.75)}}, "different mean services"),
        ({"priority": {"x": 0, "y": 1}}, "by priority"),
        ({"discipline": "shortest"}, "the shortest first"),
        ({"breakdowns": qs.Breakdowns(uptime=exp(9), repair=exp())}, "breakdowns"),
        ({"servers": qs.Shifts(starts=[0, 5], servers=[1, 2], period=10)}, "shifts"),
    ],
)
def test_flow_balance_alone_says_which_node_breaks_the_product_form(changes, reason):
    nodes = {
        "a": Node(service=exp(0.2)),
        "b": Node(service=exp(0.5)).replace(**changes),
        "c": Node(service=exp(3), servers=math.inf),
    }
    classes = {"x": Flow(share=0.5), "y": Flow(share=0.5)}
    exact = Network(poisson(1), nodes=nodes, routes=["a", "b", "c"], classes=classes).exact()
    assert "the node 'b'" in exact.notes[0] and reason in exact.notes[0]
    known = {"throughput": 1, "throughput[b,x]": 0.5, "mean_busy_servers[b]": 0.5, "mean_in_system[c]": 3}
    assert {name: exact[name] for name in known} == pytest.approx(known)
    assert not {"mean_wait[b]", "mean_sojourn", "mean_in_system[b]"} & set(exact)


def test_flow_balance_stops_where_customers_are_lost():
    nodes = {
        "a": Node(service=erlang(2, 0.5)),
        "b": Node(service=exp(0.5), waiting_room=1),
        "c": Node(service=exp(0.5)),
    }
    exact = Network(poisson(1), nodes=nodes, routes=["a", "b", "c"]).exact()
    assert exact["utilization[a]"] == pytest.approx(0.5)
    assert not {"throughput", "loss_probability", "throughput[b]", "loss_probability[b]", "utilization[c]"} & set(exact)
    with pytest.raises(qs.NoExactSolution, match="no product form.*Use simulate"):
        Network(poisson(1), nodes=nodes, routes=["b", "c", "a"]).exact()


def test_what_is_past_a_limit_is_refused_before_any_state_is_made(monkeypatch):
    monkeypatch.setattr("queuesim_models.networks.theory.chain.Moves", None)
    for count, room in ((500, 2), (14, 0), (2, 10**9)):
        nodes = {f"n{i}": blocking(0.5, room) for i in range(count)}
        with pytest.raises(qs.NoExactSolution, match="100,000 states"):
            Network(poisson(1), nodes=nodes, routes=list(nodes)).exact()
    with pytest.raises(qs.NoExactSolution, match="2,000,000"):
        ring([1, 2], [1, 1], classes={kind: Flow(population=200) for kind in "xyz"}).exact()
    with pytest.raises(qs.NoExactSolution, match="terms"):
        ring([1, 2], [50_000, 50_000], population=200_000).exact()


def test_a_hook_gets_none_of_its_parents_theory():
    class Skipping(Network):
        def next_node(self, customer, node, system):
            return None

    network = Skipping(poisson(1), nodes={"a": Node(service=exp(0.5)), "b": Node(service=exp(2))}, routes=["a", "b"])
    assert network.stability() is None
    with pytest.raises(qs.NoExactSolution, match="next_node"):
        network.exact()
    with pytest.raises(qs.InputError, match="next_node"):
        network.approximate()
