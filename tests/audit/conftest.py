import pytest

from tests.support.stories import events


@pytest.fixture
def pensioner(ledger):
    """875.56 a year from 1937-04-15, of which 210 is the interest on a capital of 6000."""
    ledger.record_all(
        events("""
            1911-04-15 open tariff=open-annuity-1911 birth_date=1881-01-20 sex=m name=Quirinus
            1911-04-15 deposit amount=6000 refund=yes note="Inherited from Xaverine" reference=d1
            1936-06-01 declaration first_payment=1937-04-15
        """)
    )
    return ledger
