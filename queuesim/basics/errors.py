"""The exceptions and the warning that queuesim raises."""


class QueuesimError(Exception):
    """The base of every error that queuesim raises on purpose."""


class InputError(QueuesimError, ValueError, TypeError):
    """An argument or a file is missing, of the wrong kind or out of range."""


class UnknownMeasure(QueuesimError, KeyError):
    """A result holds no measure of this name."""

    def __str__(self) -> str:
        return str(self.args[0])


class NoExactSolution(QueuesimError):
    """No exact answer is known for this model. The message says why."""


class UnstableSystem(QueuesimError):
    """Work arrives at least as fast as it can be done, so there is no steady state."""


class LimitExceeded(QueuesimError):
    """A run reached a stated limit, and stopped before it could exhaust memory."""


class SimulationWarning(UserWarning):
    """A result needs care: it is not a steady state, or its intervals may be too narrow."""


class Deadlock(QueuesimError, ValueError):
    """Blocked customers wait for each other in a circle, so that none of them can ever move."""

    @staticmethod
    def cycle_in(waits_for: dict[str, list[str]]) -> str:
        """A cycle among these stuck nodes, as "a -> b -> a".

        :meta private:
        """
        path = [min(waits_for)]
        while path.count(path[-1]) == 1:
            path.append(min(waits_for[path[-1]]))
        return " -> ".join(path[path.index(path[-1]) :])

    @classmethod
    def among(cls, waits_for: dict[str, list[str]], time: float) -> "Deadlock":
        """The error for these stuck nodes, each with the nodes that its blocked customers wait for.

        :meta private:
        """
        cycle = cls.cycle_in(waits_for)
        return cls(
            f"the network is in deadlock at time {time:.9g}: customers are blocked in the cycle {cycle}, and each of "
            'those nodes is full. Give one of them more room, or when_full="lose".'
        )


class NoReliableEstimate(QueuesimError):
    """`rare_event` does not apply to this model, or could not trust what it found. The message says why."""
