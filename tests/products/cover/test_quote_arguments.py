"""What a program may hand to a quote."""

import pytest

from engine.refusals import MissingField
from ledger.quotes import present_values, quote, tariff_of

OF_BOTH = ("age", "sex", "deferral", "frequency")


@pytest.mark.parametrize("name", [*OF_BOTH, "premium_frequency", "guarantee"])
def test_none_is_refused_where_a_value_is_needed(name):
    tariff, asked = tariff_of("annuity", "english-17", 0.035), {"age": 50, name: None}
    with pytest.raises(MissingField) as refused:
        quote(tariff, amount=1000, **asked)
    assert refused.value.field == name
    if name in OF_BOTH:
        with pytest.raises(MissingField) as refused:
            present_values(tariff, **asked)
        assert refused.value.field == name
