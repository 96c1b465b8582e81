"""Products by name: built in, registered by a program, or installed as a plug-in.

No product is imported before it is asked for. Finding the plug-ins is the engine's only reading
of files, and the replay of a built-in product never comes to it.
"""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from engine.basis.sections import Section
from engine.policy.product import Product
from engine.refusals import BrokenPlugIn, ProductConflict

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints


@cache
def products() -> dict[str, Product]:
    """Those known so far. A plug-in joins them when a tariff first names it."""
    return {product.name: product for product in import_module("engine.products.built_in").BUILT_IN}


def register(product: Product) -> None:
    """Make a product known to this process alone."""
    products()[product.name] = product


def read_product(definition: Section) -> Product:
    names = tuple(products())
    if definition.raw("product") not in names:
        names += tuple(sorted(_plug_ins().names.difference(names)))
        load_plug_in(definition.choice("product", names))
    return products()[definition.raw("product")]


def load_plug_in(name: str) -> None:
    """Take in the plug-in of that name, if there is one. It may not displace another product."""
    claims = _plug_ins().select(name=name)
    sources = " and ".join(sorted(claim.value for claim in claims))
    if len(claims) > 1:
        raise ProductConflict(f"{sources} each call themselves {name}; keep one", field="product")
    for claim in claims:
        try:
            product = claim.load()
        except (Exception, SystemExit) as error:
            raise BrokenPlugIn(f"{sources} cannot be loaded: {error!r}", field="product") from error
        if not isinstance(product, Product) or getattr(product, "name", None) != name:
            raise BrokenPlugIn(f"{sources} is no Product with the name {name}", field="product")
        if products().setdefault(name, product) is not product:
            raise ProductConflict(f"{name} is taken; rename or remove {sources}", field="product")


@cache
def _plug_ins() -> "EntryPoints":
    from importlib.metadata import entry_points  # slow to import

    try:
        return entry_points(group="policy_ledger.products")
    except (OSError, TypeError, ValueError) as error:
        raise BrokenPlugIn(f"some package's entry points cannot be read: {error!r}") from error
