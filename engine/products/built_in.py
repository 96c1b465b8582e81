"""The products that come with the package. A new one is one module and one line here."""

from engine.products.cover.classical import CLASSICAL
from engine.products.open_annuity.product import OpenAnnuity
from engine.products.staff_pension.product import StaffPension

BUILT_IN = (OpenAnnuity(), StaffPension(), *CLASSICAL)
