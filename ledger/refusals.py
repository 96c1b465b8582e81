"""Refusals that concern the ledger rather than a policy's rules."""

from engine.refusals import Refusal


class NoLedger(Refusal):
    """There is no ledger at that path or URL."""


class NotALedger(Refusal):
    """The file or database is something else. It was left untouched."""


class NewerLedger(Refusal):
    """A newer release wrote the ledger. It was left untouched."""


class UpgradeNeeded(Refusal):
    """An older release wrote the ledger. `upgrade` brings it up to date."""


class DatabaseFailure(Refusal):
    """The database cannot be reached, read or written."""


class DamagedLedger(Refusal):
    """What is stored does not agree with itself. `verify` says where."""


class MissingExtra(Refusal):
    """An optional part of the package is not installed."""


class ReferenceConflict(Refusal):
    """The reference was used before for other content."""


class VersionConflict(Refusal):
    """The policy has another version than the caller expected."""


class PeriodClosed(Refusal):
    """The date lies in a closed period."""


class TariffConflict(Refusal):
    """The tariff's name is taken by other content."""


class TariffClosed(Refusal):
    """The tariff takes no new money from that date."""


class NotYetKnown(Refusal):
    """The time or position lies in the future, so the answer could still change."""


class PolicyNotEnded(Refusal):
    """Only a policy that has ended, with nothing held, due or left for a pay-run, is erased."""


class UnknownClose(Refusal):
    """No period was closed on that date."""


class UnknownPayRun(Refusal):
    """There is no pay-run of that number."""


class LedgerNotEmpty(Refusal):
    """An export can only be restored into an empty ledger."""


class UnreadableFile(Refusal):
    """A file is missing, or is not of the format that it should have."""


class UnwritableFile(Refusal):
    """A file cannot be written, or would overwrite one that must stay."""
