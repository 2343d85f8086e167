"""The limits that keep a request from exhausting memory. `docs/limits.md` explains each."""

from queuesim.basics.errors import LimitExceeded

SERVERS = 1_000_000
CUSTOMERS_HELD = 5_000_000
EVENTS_AT_ONE_INSTANT = 2_000_000
EVENTS_WITHOUT_A_CYCLE = 1_000_000
POPULATION = 1_000_000
NODES = 2_000
STEPS = 20_000
CLASSES = 200
RECORDS = 50_000_000
REPORTED_LEVELS = 20_000
CHAIN_STATES = 100_000
TRANSIENT_STATES = 300_000
TRANSIENT_WORK = 10**10
LOG_BYTES = 500_000_000


def check_cycling(events: int, present: int, now: float) -> None:
    """Stop a run that waits for its next customer, and has gone through this many events without one."""
    if events > EVENTS_WITHOUT_A_CYCLE + 100 * present:
        raise LimitExceeded(
            f"nobody has come or finished a cycle in the {events:,} events up to time {now:.6g}, so the run may never "
            "reach its number of customers. Look for a last shift with no servers, or for routes that can pass over "
            "the end of the cycle for ever. To run for a set time, give until=."
        )


def check_held(customers: int) -> None:
    """Stop a run that has to remember too many customers at once."""
    if customers > CUSTOMERS_HELD:
        raise LimitExceeded(
            f"the run has to hold more than {CUSTOMERS_HELD:,} customers at once, which is the limit. "
            "The queue is overloaded, or one batch or one stay is enormous. "
            "Lower the load, limit the waiting room, or shorten the run."
        )
