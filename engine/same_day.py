"""Where the order within a day would turn an event against the one who records it.

New layers come first in a day. So a cover recorded after that day's surrender is surrendered too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from engine.events import (
    Conversion,
    Cover,
    Death,
    PaidUp,
    Partner,
    SalaryDecrease,
    SalaryIncrease,
    Surrender,
)
from engine.records import Event
from engine.replay import Replay

_UNDOES: dict[type[Event], tuple[type[Event], ...]] = {
    Surrender: (Cover, SalaryIncrease),
    PaidUp: (Cover, SalaryIncrease),
    Conversion: (Cover,),
    SalaryDecrease: (SalaryIncrease,),
    Death: (Partner,),
}


def undone_within_a_day(replay: Replay, orders: Sequence[int]) -> Iterator[tuple[int, str]]:
    """The numbers of the new events that an event given before them would undo, and why.

    The new events are the replay's last, and `orders` tell in which order they were given.
    """
    events = replay.events
    known = len(events) - len(orders)
    for index, first in enumerate(events):
        if type(first) not in _UNDOES or index + 1 in replay.cancelled or not _takes_all(first):
            continue
        for number, (later, order) in enumerate(
            zip(events[known:], orders, strict=True), known + 1
        ):
            if later.date != first.date or type(later) not in _UNDOES[type(first)]:
                continue
            if later.corrects is None and (index < known or orders[index - known] < order):
                cause = (
                    f"the {first.kind} of the same day applies after it, and would undo it; "
                    f"date it a day later, or let the {first.kind} name its layer"
                )
                yield number, cause if type(later) is Cover else cause.partition(", or ")[0]


def _takes_all(event: Event) -> bool:
    if isinstance(event, Death):
        return event.person == "partner"
    return getattr(event, "layer", None) is None
