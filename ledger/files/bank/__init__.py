"""The files that go to a bank and come from it. Nothing here knows a ledger."""
