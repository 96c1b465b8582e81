"""A list with one row a person, in an office's random conventions, is read right or refused."""

import random
from datetime import date, timedelta
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from engine.events import Takeover
from tests.files.events.forms import AMOUNT_FORMS, DATE_FORMS, WORKBOOKS, as_text, read

DAY = date(2025, 12, 31)
HEADINGS = {
    "policy": ["Vers.-Nr.", "N° d'assuré", "Member No", "Polizze", "Personalnummer"],
    "surname": ["Name", "Nom", "Surname"],
    "first": ["Vorname", "Prénom", "First name"],
    "born": ["Geb.-Datum", "Né(e) le", "DOB"],
    "sex": ["Geschlecht", "Anrede", "Sexe"],
    "joined": ["Eintritt", "Date d'entrée", "Date joined"],
    "died": ["Todesdatum", "Date of death"],
}
# A heading, what its amounts are to be multiplied by, and the unit that says so.
SALARIES = [
    *[(heading, 1, None) for heading in ("Jahreslohn", "Salaire annuel (CHF)", "Salary p.a.")],
    ("Monatslohn", 12, "monthly"),
    ("Salaire par mois", 12, "monthly"),
    ("Lohn in TCHF", 1000, "thousands"),
]
SEXES = [("m", "w"), ("Herr", "Frau"), ("Monsieur", "Madame"), ("1", "2"), ("2", "1")]
# Some are words that also label a total or a footer.
SURNAMES = ["Müller", "Favre", "Sum", "Page", "Total", "Stand", "von Arx"]
TITLES = [["Bestand per 31.12.2025"], ["Vertrag:", "4711"], ["CAD Systeme AG"], [], ["Name:", "PK"]]
FOOTERS = [
    ["Erstellt: R. Keller, 12.01.2026"],
    ["Seite 1 von 1"],
    ["Ort, Datum:", "Zürich", "Unterschrift:"],
    ["Alle Angaben ohne Gewähr"],
    ["Durchschnitt", "5"],
    [],
]


def people(rng):
    numbers = rng.choice(["{}", "{:04}", "P-{}", "756.1234.{:04}.97"])
    for number in range(1, rng.randint(2, 7)):
        yield {
            "policy": numbers.format(number),
            "surname": rng.choice(SURNAMES),
            "first": rng.choice(["Zoë", "Urs"]),
            "born": date(1960, 1, 1) + timedelta(rng.randrange(9000)),
            "sex": rng.choice("mf"),
            "joined": date(2010, 1, 1) + timedelta(rng.randrange(4000)),
            "died": rng.choice([None, None, date(2025, 6, 14)]),
            "salary": Decimal(rng.randrange(100, 900_000)) / 100,
        }


def takeover(person, factor):
    return Takeover(
        policy=person["policy"],
        date=DAY,
        tariff="fund",
        name=f"{person['first']} {person['surname']}",
        birth_date=person["born"],
        sex=person["sex"],
        anniversary=person["joined"],
        died_on=person["died"],
        salary=person["salary"] * factor,
    )


@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_a_random_list_is_read_equal_or_refused(seed):
    rng = random.Random(seed)
    members = list(people(rng))
    date_form, amount_form = rng.choice(list(DATE_FORMS)), rng.choice(list(AMOUNT_FORMS))
    spelled = AMOUNT_FORMS[amount_form]
    sexes, no_date = rng.choice(SEXES), rng.choice(["", "00000000", "31.12.9999", "9999-12-31"])
    header = {key: rng.choice(own) for key, own in HEADINGS.items()} | {"other": "Kanton"}
    header["salary"], factor, unit = rng.choice(SALARIES)
    keys = list(header) if rng.random() < 0.6 else rng.sample(list(header), len(header))
    options = {
        "set": {"event": "Übernahme", "date": "31.12.2025", "tariff": "fund"},
        "ignore_others": True,
        "units": {header["salary"]: unit} if unit else {},
        "map": {f"{header['sex']}:{code}": sex for code, sex in zip(sexes, "mf", strict=True)},
    }
    if not sexes[0].isdigit():
        del options["map"]

    def row(person):
        cells = person | {"salary": spelled(person["salary"]), "other": "ZH"}
        cells["sex"] = sexes[person["sex"] == "f"]
        for key in ("born", "joined", "died"):
            cells[key] = DATE_FORMS[date_form](person[key]) if person[key] else no_date
        return [cells[key] for key in keys]

    def total(label, some):
        cells = {rng.choice(["policy", "surname"]): label}
        cells["salary"] = spelled(sum(person["salary"] for person in some))
        return [cells.get(key, "") for key in keys]

    body = [row(person) for person in members]
    fault = rng.choice([None] * 6 + ["lost row", "no policy", "no unit", "no codes"])
    if fault == "lost row" and len(body) > 1:
        del body[rng.randrange(len(body))]
    elif fault == "no policy":
        body[-1][keys.index("policy")] = ""
    elif fault == "no unit" and unit:
        del options["units"]
    elif fault == "no codes" and "map" in options:
        del options["map"]
    else:
        fault = None
    if fault is None and len(body) > 2 and rng.random() < 0.4:
        body[2:2] = [total("Zwischensumme", members[:2]), ["Seite 1"], [header[k] for k in keys]]
        body[5:5] = [["Werk Thun"]] * (keys[0] == "policy")
    if fault == "lost row" or rng.random() < 0.7:
        body.append(total(rng.choice(["Total", "Summe:", "Gesamttotal CHF", ""]), members))
        body += [["Anzahl", str(len(members))]] * (rng.random() < 0.3)
    titles = rng.sample(TITLES, rng.randint(0, 3))
    footers = [own for own in rng.sample(FOOTERS, 2) if keys[0] == "policy" or len(own) < 2]
    rows = [*titles, [header[key] for key in keys], *body, *footers]
    if rng.random() < 0.2:
        content = rng.choice(list(WORKBOOKS.values()))(rows)
    else:
        content = as_text([[*r, *[""] * (len(keys) - len(r))] for r in rows], rng.choice(",;\t"))

    events, refusals = read(content, **options)
    if fault:
        assert refusals, fault
    elif refusals:
        # A footer that happens to stand under a date or an amount may be a broken row.
        is_open = "/" in date_form or amount_form == "3.000 and 16.000,50"
        assert is_open or (footers and keys[0] in ("born", "joined", "died", "salary")), refusals
    else:
        assert events == [takeover(person, factor) for person in members]
