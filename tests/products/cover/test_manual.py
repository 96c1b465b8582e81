"""The manual's table of products is complete, and its new product is as short as promised."""

import re

from engine.products import PRODUCTS
from tests.products.cover.tariffs import COVERS
from tests.test_docs import ROOT, blocks


def test_the_table_has_every_product_with_its_events_and_terms():
    text = (ROOT / "docs" / "products.md").read_text()
    common = text[: text.index("\n| product")]
    for name in ("open_annuity", "staff_pension", *COVERS):
        product = PRODUCTS[name]
        row = re.search(rf"^\| \[?`{name}`.*", text, re.M)[0]
        words = [*(event.kind for event in product.handlers), *getattr(product, "keys", ())]
        assert [word for word in words if f"`{word}`" not in common + row] == []
        assert ("`refund_premiums`" in row) == bool(getattr(product, "refunds", None))


def test_a_new_product_takes_under_40_lines():
    ((_, _, code),) = blocks(ROOT / "docs" / "architecture.md")
    assert len(code.splitlines()) < 40
