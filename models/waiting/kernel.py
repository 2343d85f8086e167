"""Chooses the compiled kernel for a `MultiServerQueue`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from queuesim import Streams
from queuesim.authoring import Blueprint, CannotCompile, Kernel, failure_draws, general_kernel, marked

if TYPE_CHECKING:
    from queuesim_models.waiting.multi_server import MultiServerQueue


def kernel_for(model: MultiServerQueue, streams: Streams) -> Kernel | Blueprint | None:
    """The small kernel of a plain pool where that will do, and otherwise the general one. None leaves it to SimPy."""
    if _is_first_come(model) and not (model._needs_watching or marked(model)):
        from queuesim.kernels import pool_kernel

        return pool_kernel(model.servers, model.waiting_room, model.memory)
    if callable(model.balking):
        return None
    if model._push_out and marked(model, ["admit"]):
        raise CannotCompile(f"{type(model).__name__}.admit cannot be compiled together with push_out=True")
    return general_kernel(
        model,
        streams,
        [group.priority for group in model._groups],
        discipline="shortest" if model._has_own_order else model.discipline,
        preemptive=model.preemptive,
        push_out=model._push_out,
        balking=model.balking or (),
        breakdowns=model._breakdowns,
        order_draws=streams.uniforms("order") if model.discipline == "random" else None,
        failure_draws=failure_draws(model._breakdowns, streams, 1) if model._breakdowns else None,
    )


def kernel_can_wait(model: MultiServerQueue) -> bool:
    """Whether the model needs the general kernel, though SimPy is fairly quick at it and gives the same result."""
    is_ordinary = not (model._needs_watching or model.preemptive or marked(model) or callable(model.balking))
    return is_ordinary and not _is_first_come(model) and not model._ignored_by_kernel


def _is_first_come(model: MultiServerQueue) -> bool:
    """Whether all who find room wait their turn, in order of arrival."""
    return model.discipline == "fifo" and len(model._priorities) == 1 and not model._turns_away
