"""Reports as text, CSV, JSON and workbooks."""
