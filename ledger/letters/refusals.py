"""Why no letters can be written."""

from engine.refusals import Refusal


class InvalidTemplate(Refusal):
    """A template or a language file of the office's letters cannot be used."""


class NoLetters(Refusal):
    """Nobody gets this letter, so there is no PDF."""
