"""The back office in a browser, and the HTTP API: a thin door onto `Ledger`."""
