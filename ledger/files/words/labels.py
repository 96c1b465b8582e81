"""How offices label the lines of a list that are no events, and the columns that bear on events."""

from __future__ import annotations

import re

_SUM = r"totale?|totals|totaux|summen?|sum|somme|gesamt(?:betrag|ergebnis)?|insgesamt|ergebnis"
_COUNTED = (
    r"(?:Versicherte|Personen|Mitglieder|Mitarbeite(?:r|nde)|Aktive|Rentner|Renten|Policen|"
    r"Polizzen|Verträge|Mutationen|Datensätze|Zeilen|members|persons|policies|records|rows|"
    r"assurés|personnes|salariés|rentiers|contrats|lignes)\b"
)
_NUMBER = r"([0-9]{1,3}(?:['’,.][0-9]{3}){1,2}|[0-9]{1,8})"
_COUNT = rf"(?:Anzahl|count|number|nombre)(?: (?:der |of |de |d')?{_COUNTED})?[:= ]+{_NUMBER}"

COUNT = re.compile(rf"{_COUNT}(?= |$)", re.I)
TOTAL = re.compile(
    r"[\W_]*(?:(?:Gesamt|Zwischen|End|Seiten|Kontroll|Sub|Grand|Sous)[- ]?)?"
    rf"(?:{_SUM}|zusammen|Lohnsumme|Rentensumme|masse salariale|"
    rf"(?:ü|ue)bertrag|(?:carried|brought) forward|Σ|[0-9'’,.]+ {_COUNTED})(?=$|[\s:.*(])",
    re.I,
)
TOTAL_BEHIND = re.compile(rf".+ (?:{_SUM})[:.]?", re.I)  # as a spreadsheet labels its subtotals
GRAND_TOTAL = re.compile(
    rf"\W*(?:(?:Gesamt|End|Grand)[- ]?(?:{_SUM}|betrag)|total général)\b(?! [^\W\d]{{4}})", re.I
)
OF_A_PART = re.compile(
    r"\b(?:Männer|Frauen|männlich|weiblich|Vorjahr|hommes|femmes|men|women|précédente?|previous|"
    r"nicht|ohne|not|non)\b",
    re.I,
)
STATISTIC = re.compile(
    r"(?:Anzahl|Durchschnitt|Mittelwert|Minimum|Maximum|davon|Vorjahr|Veränderung|Differenz|"
    r"count|number of|average|of which|nombre|moyenne|dont)(?:$|:|\s+\D)",
    re.I,
)
FOOTER = re.compile(
    r"(?:erstellt|gedruckt|ausgedruckt|Druckdatum|Stand|Datum|Ort|Seite|Unterschrift|Visum|Quelle|"
    r"Legende|Ende|printed|created|generated|prepared|page|date|signature|signed|source|end of|"
    r"imprimé|établi|édité|lieu)(?:$|,|\s+\D|\s+\d+\D)"
    r"|[^\W\d][^:]*:(?:\s|$)|[*¹²³]+\)?\s*[^\W\d]{2}|\(\d+ \w+",
    re.I,
)
PAGE = re.compile(r"(?:Seite|Blatt|page) \d+(?: ?(?:von|of|sur|de|/) ?\d+)?|[-=_*+ ]{3,}", re.I)
SALARY = re.compile("lohn|gehalt|salär|besoldung|bezug|verdienst|salaire|salary", re.I)
LEAVING = re.compile(
    r"austritt|ausgetreten|ausgeschieden|abg[aä]ng|sorti|démission|\bexit|leav(?:er|ing)", re.I
)
DEATH = re.compile(r"\btod|storben|sterbe|ableben|décè|décéd|death|died|deceased", re.I)
# A heading with one of these may give its rows another event, date, tariff or unit.
OF_A_STATUS = re.compile(
    rf"{LEAVING.pattern}|{DEATH.pattern}|eintritt|zug[aä]ng|\bneu|rent|pension|invalid|witw|waise|"
    r"ehemalig|inaktiv|passiv|frei\b|storn|sistier|ruhend|urlaub|stunde|nicht|entrée|"
    r"nouveau|ancien|"
    r"retrait|veu[fv]|orphelin|annul|\bnew\b|former|retire|disab|widow|cancel|tarif|\bplan\b|"
    r"\b(?:ab|per|dès|from) [0-9]|[0-9]\.[0-9]{1,2}\.[0-9]",
    re.I,
)
_COUNTS = re.compile(
    rf"(?<![\w.,'’]){_NUMBER} {_COUNTED}|{_COUNT}(?= |$)|^Total {_COUNTED}:? {_NUMBER}$", re.I
)


def counts_in(line: str) -> list[int]:
    """The 12 of "Total (12 Versicherte)" or of "Anzahl: 12"."""
    return [int(re.sub(r"\D", "", "".join(groups))) for groups in _COUNTS.findall(line)]
