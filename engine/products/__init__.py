"""The products. A new one is one module and one line here."""

from engine.products.base import Product
from engine.products.cover.classical import CLASSICAL
from engine.products.open_annuity.product import OpenAnnuity
from engine.products.staff_pension.product import StaffPension

PRODUCTS: dict[str, Product] = {}


def register(product: Product) -> None:
    PRODUCTS[product.name] = product


for _product in (OpenAnnuity(), StaffPension(), *CLASSICAL):
    register(_product)
