"""Headings and words in English, German and French, and the ones that a user maps."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import cache

from engine.events import RECORDABLE
from engine.records import Spec, specs
from engine.refusals import InvalidValue, choices, quoted
from ledger.files.reading.cells import folded, foldings
from ledger.files.reading.numbers import CURRENCIES
from ledger.files.reading.options import IGNORE

# Each name stands for itself too. docs/import.md lists the usual ones.
HEADINGS = {
    "policy": "policy number, policy no, policy id, Police, Policennummer, Policen-Nr, Police Nr, "
    "Vertrag, Vertragsnummer, numéro de police, no de police, n° de police, contrat",
    "date": "effective date, event date, Datum, Stichtag, gültig ab, date d'effet",
    "event": "event type, Ereignis, Ereignisart, Vorgang, Mutation, événement, opération",
    "currency": "Währung, monnaie, devise",
    "note": "notes, comment, comments, remark, remarks, Bemerkung, Bemerkungen, Notiz, "
    "Kommentar, remarque, commentaire",
    "reference": "ref, Referenz, Beleg, Belegnummer",
    "tariff": "Tarif",
    "birth_date": "date of birth, DOB, born, Geburtsdatum, Geb.-Datum, geboren, date de naissance, "
    "naissance",
    "sex": "gender, Geschlecht, sexe",
    "name": "nom",
    "partner_birth_date": "partner date of birth, Geburtsdatum Partner, Partner Geburtsdatum, "
    "date de naissance du partenaire, date de naissance du conjoint",
    "partner_sex": "Geschlecht Partner, Partner Geschlecht, sexe du partenaire, sexe du conjoint",
    "salary": "Besoldung, Lohn, Jahreslohn, Gehalt, salaire, traitement",
    "amount": "Betrag, Summe, Versicherungssumme, montant",
    "refund": "Rückgewähr, restitution, remboursement",
    "layer": "Schicht, tranche",
    "first_payment": "erste Zahlung, Rentenbeginn, erste Rente, premier paiement, "
    "premier versement, début de la rente",
    "frequency": "Zahlungsweise, Zahlweise, Häufigkeit, Frequenz, fréquence, périodicité",
    "share": "Anteil, part, quote-part",
    "person": "personne",
    "anniversary": "Jahrestag, Beginn, Versicherungsbeginn, anniversaire, date anniversaire",
    "pension": "Rente, Jahresrente, rente annuelle",
    "capital": "Kapital, Rückgewährkapital",
    "old_reserve": "reserve, alte Reserve, bisherige Reserve, ancienne réserve",
    "gradual_waiver": "allmählicher Verzicht, renonciation progressive",
    "term": "Dauer, Laufzeit, Versicherungsdauer, durée",
    "premium_term": "Prämiendauer, Prämienzahlungsdauer, durée des primes",
    "deferral": "Aufschub, Aufschubzeit, différé",
    "separation": "Trennung, Scheidung, divorce",
    "child_birth_date": "child date of birth, Geburtsdatum Kind, Kind Geburtsdatum, "
    "date de naissance de l'enfant",
    "contributions": "Beiträge, bisherige Beiträge, cotisations",
    "paid_up": "prämienfrei, beitragsfrei, libéré des primes",
    "disabled_on": "invalid seit, Invaliditätsdatum, invalide depuis, date d'invalidité",
    "died_on": "date of death, Todesdatum, gestorben am, date de décès, date du décès",
    "partner_died_on": "Todesdatum Partner, Partner Todesdatum, date de décès du partenaire, "
    "date de décès du conjoint",
}
EVENTS = {
    "open": "opening, Eröffnung, Abschluss, Eintritt, ouverture, entrée",
    "deposit": "Einlage, Einzahlung, versement, dépôt",
    "declaration": "Rentenerklärung, Erklärung, déclaration de rente",
    "withdrawal": "Rückzug, Bezug, retrait",
    "waiver": "Verzicht, renonciation",
    "gradual_waiver": "allmählicher Verzicht, sukzessiver Verzicht, renonciation progressive",
    "salary_increase": "Besoldungserhöhung, Lohnerhöhung, Gehaltserhöhung, augmentation de salaire",
    "salary_decrease": "Besoldungsreduktion, Besoldungskürzung, Lohnsenkung, Lohnreduktion, "
    "diminution de salaire, réduction de salaire",
    "death": "Tod, Todesfall, décès",
    "takeover": "Übernahme, reprise",
    "cover": "Deckung, Versicherung, couverture",
    "disability": "Invalidität, invalidité",
    "surrender": "exit, Rückkauf, Austritt, rachat, sortie",
    "paid_up": "Prämienfreistellung, Beitragsfreistellung, prämienfrei, libération des primes",
    "conversion": "Umwandlung, transformation",
    "partner": "Ehegatte, partenaire, conjoint",
    "child": "Kind, enfant",
}
WORDS = {
    "yes": "y, true, 1, ja, j, wahr, mit, oui, o, vrai, avec",
    "no": "n, false, 0, nein, falsch, ohne, non, faux, sans",
    "m": "male, man, männlich, Mann, h, homme, masculin",
    "f": "female, woman, w, weiblich, Frau, femme, féminin",
    "all": "alles, alle, ganz, tout",
    "insured": "Versicherter, Versicherte, versicherte Person, assuré, assurée",
    "partner": "spouse, Partnerin, Ehegatte, Ehegattin, partenaire, conjoint, conjointe",
    "child": "Kind, enfant",
    "1": "yearly, annual, annually, jährlich, annuel, annuelle",
    "2": "half-yearly, semi-annual, halbjährlich, semestriel, semestrielle",
    "4": "quarterly, vierteljährlich, quartalsweise, trimestriel, trimestrielle",
    "12": "monthly, monatlich, mensuel, mensuelle",
}
_WITH_CURRENCY = re.compile(r"(.+?)[\s_,(\[]+(?:(?:in|en)[\s_]+)?([^\s_()\[\]]+?)\.?[)\]]?", re.I)


@cache
def offered_fields() -> dict[str, Spec]:
    """Every field that a file can hold, as the first event with it describes it."""
    found: dict[str, Spec] = {}
    for event_type in RECORDABLE.values():
        for field in specs(event_type).values():
            if not field.internal:
                found.setdefault(field.name, field)
    return found


def _index(names: Iterable[str], others: Mapping[str, str]) -> dict[str, str]:
    found = {
        form: name
        for name in names
        for word in filter(None, others.get(name, "").split(", "))
        for form in foldings(word)
    }
    return found | {folded(name): name for name in names}


def _key(text: str) -> str:
    return folded(text) or text


class Vocabulary:
    """A user's `mapped` words come before the built-in ones."""

    def __init__(
        self, mapped: Mapping[str, str] | None = None, tariffs: Iterable[str] = ()
    ) -> None:
        columns = [*offered_fields(), "event", "currency"]
        self._headings = _index(columns, HEADINGS)
        self._columns = self._headings | {IGNORE: IGNORE}
        self._events = _index(RECORDABLE, EVENTS)
        self._tariffs = list(tariffs)
        self._words: dict[tuple[str, ...], dict[str, str]] = {}
        self._mapped = {_key(theirs): ours for theirs, ours in (mapped or {}).items()}
        words = {
            word
            for event_type in RECORDABLE.values()
            for field in specs(event_type).values()
            for word in field.kind.words
        }
        known = {*self._headings, *self._events, *_index(words, WORDS), IGNORE}
        for ours in self._mapped.values():
            if folded(ours) not in known and ours not in self._tariffs:
                cause = f"{quoted(ours)} is no field, event or word; {choices(ours, columns)}"
                raise InvalidValue(cause, field="map")

    def column(self, heading: str) -> tuple[str | None, str]:
        """The field that a heading stands for, and the currency in `Betrag (CHF)`."""
        name = self._looked_up(heading, self._columns)
        match = _WITH_CURRENCY.fullmatch(heading)
        if match and (currency := CURRENCIES.get(match[2].lower())):
            field = offered_fields().get(name or self._looked_up(match[1], self._headings) or "")
            if field and field.kind.shape == "money":
                return field.name, currency
        return name, ""

    def event(self, text: str) -> str:
        """The event's name, or the text itself if it is none."""
        return self._looked_up(text, self._events) or text

    def word(self, text: str, words: tuple[str, ...]) -> str | None:
        if words not in self._words:
            self._words[words] = _index(words, WORDS)
        # Punctuation matters in figures: 1/2 is not 12.
        if not text.isdigit() and _key(text).isdigit():
            return None
        return self._looked_up(text, self._words[words])

    def tariff(self, text: str) -> str:
        name = self._mapped.get(_key(text), text)
        if name in self._tariffs:
            return name
        alike = [name for name in self._tariffs if name.casefold() == text.casefold()]
        return alike[0] if len(alike) == 1 else text

    def _looked_up(self, text: str, index: Mapping[str, str]) -> str | None:
        key = _key(text)
        return index.get(folded(self._mapped.get(key, ""))) or index.get(key)
