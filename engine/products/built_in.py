"""The products that come with the package. A new one is one module and one line here."""

from engine.policy.product import Product
from engine.products.cover import CoverProduct
from engine.products.cover.classical import CLASSICAL
from engine.products.open_annuity.product import OpenAnnuity
from engine.products.staff_pension.product import StaffPension

BUILT_IN = (OpenAnnuity(), StaffPension(), *CLASSICAL)


def is_built_in(product: Product) -> bool:
    """Whether its events do what look-ups assume of them. A subclass's may do anything."""
    return type(product) in (OpenAnnuity, StaffPension, CoverProduct)
