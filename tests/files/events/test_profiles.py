"""No option of a profile is dropped in silence."""

import pytest

from ledger import Refusal
from ledger.files.events.profiles import parse_profile


def test_a_key_may_have_a_hyphen_but_comes_once():
    assert parse_profile('date-order = "dmy"').date_order == "dmy"
    with pytest.raises(Refusal, match="the key 'date_order' comes twice"):
        parse_profile('date-order = "dmy"\ndate_order = "mdy"')
