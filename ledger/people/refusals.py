"""Refusals and warnings about people. None repeats a name or an account."""

from engine.refusals import Refusal
from ledger.warnings import Improbable


class NoOffice(Refusal):
    """No office has been set."""


class InvalidOffice(Refusal):
    """The office's settings lack something, or hold an unknown key or a wrong value."""


class UnknownParty(Refusal):
    """No person or employer has that number."""


class OtherPerson(Refusal):
    """The party's number, or the role, is that of somebody else."""


class InvalidLink(Refusal):
    """The policy has no such role or link, or the shares would exceed the whole."""


class StillNeeded(Refusal):
    """Something of theirs runs or is open, or the office's years of retention are not over."""


class DoubtfulNationalId(Improbable):
    """The national number's form or check digit is wrong."""


class SharedAccount(Improbable):
    """The IBAN is another person's too."""


class AccountReplaced(Improbable):
    """A file or a correction replaces a person's account."""


class PersonDiffers(Improbable):
    """What is stated is not what stands for the person, which stays as it is."""
