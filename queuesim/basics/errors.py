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
