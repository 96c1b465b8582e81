"""What the fuzzer has found: each input once ended in a traceback, an abort or a long wait."""

from pathlib import Path

import pytest

from ledger import Refusal
from tests.fuzz.readers import READERS

FINDS = sorted((Path(__file__).parent / "finds").iterdir())


@pytest.mark.parametrize("path", FINDS, ids=lambda path: path.name)
def test_a_find_is_refused(path):
    read, _ = READERS[path.stem]
    with pytest.raises(Refusal):
        read(path.read_bytes())
