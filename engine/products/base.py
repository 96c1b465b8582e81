"""What a product with events or mathematics of its own is built from."""

from engine.events import PERSON_FIELDS, Takeover
from engine.policy.product import Expected, Handler, Product
from engine.refusals import EventDoesNotFit

__all__ = ["Expected", "Handler", "Product", "refuse_other_balances"]

# The fields of a takeover that mean the same for every product.
_TAKEOVER_FIELDS = {
    *("policy", "date", "note", "reference", "reason", "corrects"),
    *("anniversary", "tariff", "birth_date", "sex", "name", "partner_birth_date", "partner_sex"),
    *("layer", "old_reserve", *PERSON_FIELDS),
}


def refuse_other_balances(event: Takeover, product: str, *own: str) -> None:
    """A balance that the product cannot hold must not be dropped in silence."""
    for field, value in event.given().items():
        if value and field not in _TAKEOVER_FIELDS and field not in own:
            raise EventDoesNotFit(f"a takeover of {product} has no {field}", field=field)
