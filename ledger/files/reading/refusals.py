"""The ways in which a file's layout or spelling is turned down."""

from engine.refusals import Refusal


class AmbiguousInput(Refusal):
    """A value or file that can be read in more than one way. The message names the option."""


class UnknownColumn(Refusal):
    """A column that stands for no field, or for the same field as another."""


class MissingColumn(Refusal):
    """No row of the file has all the headings that it needs."""


class MalformedRow(Refusal):
    """A row that does not fit the header, or whose quotes or JSON are broken."""
