"""What each event does to a product's layers. `PRODUCTS` holds the products by name."""

from engine.policy.product import Product
from engine.policy.registry import products, register

__all__ = ["PRODUCTS", "register"]

PRODUCTS: dict[str, Product]


def __getattr__(name: str) -> dict[str, Product]:
    """`PRODUCTS` is filled on first use, as importing any product runs this module first."""
    if name != "PRODUCTS":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return products()
