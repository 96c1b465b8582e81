"""How far a layer or a policy has come."""

from enum import IntEnum


class Status(IntEnum):
    """A policy has the highest status of its layers."""

    ENDED = 0
    DEFERRED = 1
    ACTIVE = 2
    IN_PAYMENT = 3


ENDED = Status.ENDED  # a member of an enumeration is slow to look up
