from pathlib import Path

import pytest

from tests.files.events.forms import events_of

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize(("sheet", "count"), [("Bestand", 8), ("Mutationen", 5)])
def test_the_sample_workbook_holds_the_rows_that_it_is_made_from(sheet, count):
    events = events_of((EXAMPLES / "fund.xlsx").read_bytes(), sheet=sheet)
    assert events == events_of((EXAMPLES / "source" / f"{sheet}.csv").read_bytes())
    assert len(events) == count
