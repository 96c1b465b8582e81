"""The open-term annuity."""
