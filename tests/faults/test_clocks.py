"""Recording times, and answers for a time, when clocks and batches misbehave."""

from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime, timedelta

from ledger import Ledger
from ledger.store.drivers import Postgresql, Sqlite
from ledger.store.writer import Writer, stamp
from tests.faults.books import event_file, fill
from tests.support.stories import event


def test_recording_times_go_on_when_the_clock_is_set_back(ledger, location, tmp_path, monkeypatch):
    fill(location, tmp_path, 1)
    first = ledger.history("A00000")[-1].recorded_at
    answer = list(ledger.value(at="2005-01-01", known_at=first))
    monkeypatch.setattr(Writer, "now", lambda _: stamp(first - timedelta(hours=1)))
    for driver in (Sqlite, Postgresql):
        monkeypatch.setattr(driver, "now", lambda *_: first - timedelta(hours=1))
    for _ in range(2):
        ledger.record(event("2001-01-01 withdrawal amount=100", "A00000"))
    times = [row.recorded_at for row in ledger.history("A00000")]
    assert first == times[1] < times[2] < times[3]
    assert ledger.value(at="2005-01-01", known_at=first) == answer
    assert ledger.value(at="2005-01-01", known_at=times[2])[0].capital == answer[0].capital - 100
    assert ledger.verify().ok


def test_an_answer_for_a_time_waits_for_the_batch_then_under_way(ledger, location, tmp_path):
    fill(location, tmp_path, 1)
    asked = {}

    def ask(task, *_):
        if task == "Recording" and not asked:
            asked["known_at"] = now = datetime.now(UTC)
            asked["answer"] = auditor.submit(ledger.value, at="2005-01-01", known_at=now)
            wait([asked["answer"]], timeout=0.3)

    with ThreadPoolExecutor() as auditor, Ledger(location, progress=ask) as clerk:
        clerk.import_file(event_file(tmp_path / "more.csv", 2, "B"))
    answer = asked["answer"].result()
    assert [row.policy for row in answer] == ["A00000", "B00000", "B00001"]
    assert answer == ledger.value(at="2005-01-01", known_at=asked["known_at"])
