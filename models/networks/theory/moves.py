"""The transitions of a Markovian network."""

from __future__ import annotations

from collections.abc import Iterator

from queuesim.authoring import balking_chance
from queuesim_models.networks.theory.instant import Instant
from queuesim_models.networks.theory.rules import Rules
from queuesim_models.networks.theory.states import OUTSIDE, Local, Outcome, Runs, State, put, taken, without
from queuesim_models.networks.theory.workload import Workload


class Moves:
    """Arrivals, changes of phase, ends of service and abandonments. The routes are chosen as in `Traffic`."""

    def __init__(self, work: Workload) -> None:
        layout = self.layout = work.layout
        self.work, self.rules = work, Rules(layout)
        self.nodes, self.node_of, self.phases = self.rules.nodes, self.rules.node_of, self.rules.phases
        patiences = [step.need.patience if work.gives_up(n) else None for n, step in enumerate(layout.steps)]
        self.impatience = [1 / law.mean if law else 0.0 for law in patiences]
        self._turns = [*(step.then for step in layout.steps), *reversed(layout.entries)]  # An entry is at -1 - kind.
        rotating = [number for number, turn in enumerate(self._turns) if turn.rule == "in turn"]
        self._positions = {number: position for position, number in enumerate(rotating)}

    def start(self) -> State:
        """The state at time 0, on which the order of the jobs of several closed classes may for ever depend."""
        layout = self.layout
        placed = {step: layout.initial(name, layout.kinds[kind]) for (kind, name), step in layout.step_at.items()}
        steps = [step for step, count in placed.items() for _ in range(count)]
        for number, kind in enumerate(layout.kinds):
            rest = kind.population - sum(layout.initial(name, kind) for name in layout.nodes)
            steps += [layout.entries[number].steps[0]] * rest
        state = State((Local(),) * len(self.nodes), (0,) * len(self._positions))
        for step in steps:
            instant = Instant(self.rules, state)
            if not instant.take_place(step):
                instant.wait(OUTSIDE, step)
            state = next(instant.outcomes(1.0)).state
        return state

    def following(self, state: State) -> Iterator[Outcome]:
        """Every way in which the state can change."""
        for kind, rate in enumerate(self._arrival_rates(state)):
            if rate:
                for chosen, step, chance in self._choices(state, -1 - kind):
                    yield from self._arrive(chosen, step, rate * chance)
        for number, local in enumerate(state.nodes):
            speed = self.speed(number, local)
            for (step, phase), count in local.serving:
                for later, rate in self.phases[step].moves[phase]:
                    instant = Instant(self.rules, state)
                    instant.change(number, serving=put(taken(local.serving, (step, phase)), (step, later)))
                    yield from instant.outcomes(count * speed * rate)
                if rate := count * speed * self.phases[step].exits[phase]:
                    for chosen, onward, chance in self._choices(state, step):
                        yield from self._finish(chosen, step, phase, onward, rate * chance)
            for index, (step, count) in enumerate(local.waiting):
                if self.impatience[step]:
                    instant = Instant(self.rules, state)
                    instant.change(number, waiting=without(local.waiting, index))
                    instant.leave(number)
                    yield from instant.outcomes(count * self.impatience[step])

    def speed(self, number: int, local: Local) -> float:
        """How fast each service at a node goes."""
        return 1 / (local.present - local.blocked) if self.nodes[number].shares and local.serving else 1.0

    def _arrival_rates(self, state: State) -> list[float]:
        if source := self.work.source:
            away = source.population - sum(local.present for local in state.nodes)
            return [kind.share * away / source.idle.mean for kind in self.layout.kinds]
        return self.work.rates.tolist()

    def _choices(self, state: State, number: int) -> list[tuple[State, int, float]]:
        """The steps that may follow a step or an entry, or OUTSIDE, each with the state once it has been chosen."""
        turn = self._turns[number]
        if turn.rule == "in turn":
            turns, position = list(state.turns), self._positions[number % len(self._turns)]
            step, turns[position] = turn.steps[turns[position]], (turns[position] + 1) % len(turn.steps)
            return [(State(state.nodes, tuple(turns)), step, 1.0)]
        if turn.rule == "shortest":
            own = self.node_of[number] if number >= 0 else None
            counts = [state.nodes[self.node_of[step]].present - (self.node_of[step] == own) for step in turn.steps]
            best = [step for step, count in zip(turn.steps, counts) if count == min(counts)]
            return [(state, step, 1 / len(best)) for step in best]
        options = zip((*turn.steps, OUTSIDE), (*turn.chances, turn.leaving))
        return [(state, step, chance) for step, chance in options if chance]

    def _balks(self, state: State, step: int, *, is_there: bool = False) -> float:
        number = self.node_of[step]
        return balking_chance(self.nodes[number].balking, state.nodes[number].present - is_there)

    def _arrive(self, state: State, step: int, rate: float) -> Iterator[Outcome]:
        instant, refused = Instant(self.rules, state), self._balks(state, step)
        if not instant.take_place(step):
            refused = 1.0
        if refused:
            yield Outcome(state, rate * refused, (("refused", step),))
        if refused < 1:
            yield from instant.outcomes(rate * (1 - refused))

    def _finish(self, state: State, step: int, phase: int, onward: int, rate: float) -> Iterator[Outcome]:
        here = self.node_of[step]
        serving = taken(state.nodes[here].serving, (step, phase))
        stays = onward != OUTSIDE and self.node_of[onward] == here
        leaves = 1.0 if onward == OUTSIDE else self._balks(state, onward, is_there=stays)
        if leaves:
            instant = Instant(self.rules, state)
            instant.change(here, serving=serving)
            instant.leave(here)
            if onward != OUTSIDE:
                instant.counted.append(("lost", onward))
            yield from instant.outcomes(rate * leaves)
        if leaves < 1:
            go_on = self._come_back if stays else self._move_on
            yield from go_on(state, step, serving, onward, rate * (1 - leaves))

    def _come_back(self, state: State, step: int, serving: Runs, onward: int, rate: float) -> Iterator[Outcome]:
        here = self.node_of[step]
        if first := self.rules.overtakes(here, state.nodes[here].waiting, onward):
            for phase, chance in self.phases[onward].starts:
                instant = Instant(self.rules, state)
                instant.change(here, serving=put(serving, (onward, phase)))
                yield from instant.outcomes(rate * first * chance)
        if first < 1:
            instant = Instant(self.rules, state)
            instant.change(here, serving=serving)
            instant.newcomers.append(onward)
            yield from instant.outcomes(rate * (1 - first))

    def _move_on(self, state: State, step: int, serving: Runs, onward: int, rate: float) -> Iterator[Outcome]:
        here, instant = self.node_of[step], Instant(self.rules, state)
        instant.change(here, serving=serving)
        if instant.take_place(onward):
            instant.leave(here)
        elif self.nodes[self.node_of[onward]].blocks:
            instant.wait(step, onward)
        else:
            instant.leave(here, last_try=onward)
        return instant.outcomes(rate)
