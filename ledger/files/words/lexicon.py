"""What offices call the columns, events and words, in English, German and French.

Each name stands for itself too. docs/import.md lists those for events.
"""

HEADINGS = {
    "policy": "policy number, policy no, policy id, Police, Policennummer, Policen-Nr, Police Nr, "
    "Vertrag, Vertragsnummer, numéro de police, no de police, n° de police, contrat, policy nr, "
    "contract, contract number, contract no, member number, member no, member id, "
    "membership number, membership no, pensioner number, pensioner no, Vers.-Nr., "
    "Versichertennummer, Versicherten-Nr., Versicherungsnummer, Versicherungs-Nr., "
    "Versicherungsscheinnummer, Versicherungsschein-Nr., VSNR, Vertrags-Nr., Vertrag Nr., "
    "Pol.-Nr., Polizze, Polizzennummer, Polizzen-Nr., Polizze Nr., Mitgliedsnummer, "
    "Mitgliedernummer, Mitglieds-Nr., Mitglieder-Nr., Mitglied Nr., Mitgl.-Nr., Rentner-Nr., "
    "Rentnernummer, Renten-Nr., Rentennummer, Destinatär-Nr., n° police, no police, "
    "numéro de contrat, n° de contrat, no de contrat, n° contrat, no contrat, numéro d'assuré, "
    "n° d'assuré, no d'assuré, n° assuré, no assuré, numéro d'adhérent, n° d'adhérent, n° adhérent",
    "date": "effective date, event date, Datum, Stichtag, gültig ab, date d'effet, effective, "
    "effective from, valid from, as at, as of, transaction date, Mutationsdatum, Mut.-Datum, "
    "Ereignisdatum, Änderungsdatum, Wirkungsdatum, Wirksamkeit, wirksam ab, gültig per, "
    "Gültigkeitsdatum, date de mutation, date de l'événement, date d'opération, valable dès, "
    "valable dès le",
    "event": "event type, Ereignis, Ereignisart, Vorgang, Mutation, événement, opération, "
    "transaction, transaction type, movement, Mutationsart, Mut.-Art, Mutationsgrund, "
    "Mutationstyp, Mutationscode, Vorgangsart, Geschäftsvorfall, Geschäftsfall, GeVo, "
    "Bewegungsart, Buchungsart, Änderungsart, Meldegrund, type de mutation, genre de mutation, "
    "type d'événement, type d'opération, mouvement",
    "currency": "Währung, monnaie, devise, ccy, Whg, Whrg",
    "note": "notes, comment, comments, remark, remarks, Bemerkung, Bemerkungen, Notiz, Kommentar, "
    "remarque, commentaire, Anmerkung, Anmerkungen, Hinweis, Notizen, Bem., remarques, "
    "commentaires, observation, observations",
    "reference": "ref, Referenz, Beleg, Belegnummer, reference number, Referenznummer, "
    "Referenz-Nr., Ref.-Nr., Beleg-Nr.",
    "tariff": "Tarif, Tarifname, Tarifbezeichnung, Tarifcode",
    "birth_date": "date of birth, DOB, born, Geburtsdatum, Geb.-Datum, geboren, "
    "date de naissance, naissance, birthday, Geb.-Dat., Geb., geb. am, geboren am, Geburtstag, "
    "date naissance, date de naiss., né le, née le, né(e) le",
    "sex": "gender, Geschlecht, sexe, Geschl., m/w, m/f, h/f, Geschlecht (m/w), sex (m/f), "
    "sexe (h/f), sexe (m/f)",
    "name": "nom, surname, last name, family name, full name, member name, Nachname, "
    "Familienname, Zuname, Name Vorname, Vorname Name, Name und Vorname, Vor- und Nachname, "
    "Nachname Vorname, nom de famille, nom prénom, nom et prénom, prénom et nom",
    "partner_birth_date": "partner date of birth, Geburtsdatum Partner, Partner Geburtsdatum, "
    "date de naissance du partenaire, date de naissance du conjoint, partner DOB, "
    "spouse date of birth, spouse DOB, Geb.-Datum Partner, Geburtsdatum Ehegatte, "
    "Geb.-Datum Ehegatte, Geburtsdatum Ehepartner, Geb.-Datum Ehepartner, "
    "date de naissance conjoint",
    "partner_sex": "Geschlecht Partner, Partner Geschlecht, sexe du partenaire, sexe du conjoint, "
    "partner gender, spouse sex, spouse gender, Geschlecht Ehegatte, Geschlecht Ehepartner, "
    "sexe conjoint",
    "salary": "Besoldung, Lohn, Jahreslohn, Gehalt, salaire, traitement, annual salary, "
    "yearly salary, new salary, new annual salary, Jahresgehalt, Jahresbesoldung, Jahressalär, "
    "Salär, Jahresbezug, Jahreslohn neu, neuer Jahreslohn, Lohn neu, neuer Lohn, Gehalt neu, "
    "neues Gehalt, Jahresgehalt neu, neues Jahresgehalt, salaire annuel, nouveau salaire, "
    "nouveau salaire annuel, traitement annuel",
    "amount": "Betrag, Summe, Versicherungssumme, montant, sum insured, sum assured, Vers.-Summe, "
    "versicherte Summe, somme assurée, capital assuré",
    "refund": "Rückgewähr, restitution, remboursement",
    "layer": "Schicht, tranche",
    "first_payment": "erste Zahlung, Rentenbeginn, erste Rente, premier paiement, "
    "premier versement, début de la rente, pension start, pension start date, first payment date, "
    "Pensionsbeginn, Pensionsantritt, Rente ab, Rente seit, Beginn der Rente, "
    "Rentenzahlungsbeginn, Leistungsbeginn, début de rente, début rente",
    "frequency": "Zahlungsweise, Zahlweise, Häufigkeit, Frequenz, fréquence, périodicité, "
    "payment frequency, Zahlungsrhythmus, Zahlungsfrequenz, Rentenzahlweise, Periodizität, "
    "fractionnement",
    "share": "Anteil, part, quote-part",
    "person": "personne",
    "anniversary": "Jahrestag, Beginn, Versicherungsbeginn, anniversaire, date anniversaire, "
    "start date, entry date, date of entry, date joined, joined, commencement date, "
    "inception date, Eintritt, Eintrittsdatum, Eintritt am, Eintritt PK, Kasseneintritt, "
    "Vers.-Beginn, Vertragsbeginn, entrée, date d'entrée, affiliation, date d'affiliation, "
    "date d'adhésion, début du contrat, début d'assurance",
    "pension": "Rente, Jahresrente, rente annuelle, annual pension, yearly pension, annuity, "
    "annual annuity, Jahrespension, pension annuelle, "
    "montant de la rente",
    "pension_kind": "kind of pension, type of pension, pension type, benefit type, Rentenart, "
    "Rententyp, Art der Rente, Leistungsart, Pensionsart, genre de rente, type de rente, "
    "nature de la rente",
    "bonus_part": "davon Überschuss, davon Überschussrente, davon Bonus, of which bonus, "
    "dont participation aux excédents",
    "rate": "bonus rate, Satz, taux, Überschusssatz, taux de participation",
    "capital": "Kapital, Rückgewährkapital",
    "old_reserve": "reserve, alte Reserve, bisherige Reserve, ancienne réserve, reserves, "
    "Deckungskapital, Deckungsrückstellung, Deckungsrücklage, Rückstellung, DK, Vorsorgekapital, "
    "réserve mathématique, provision mathématique, capital de couverture",
    "gradual_waiver": "allmählicher Verzicht, renonciation progressive",
    "term": "Dauer, Laufzeit, Versicherungsdauer, durée",
    "premium_term": "Prämiendauer, Prämienzahlungsdauer, durée des primes",
    "premium_frequency": "Prämienzahlweise, Prämienzahlungsweise, Beitragszahlweise, "
    "Beitragszahlungsweise, périodicité des primes, fractionnement des primes, premium mode",
    "guarantee": "Garantiezeit, Rentengarantiezeit, Garantiedauer, période de garantie, "
    "annuités garanties, guarantee period",
    "deferral": "Aufschub, Aufschubzeit, différé",
    "separation": "Trennung, Scheidung, divorce",
    "child_birth_date": "child date of birth, Geburtsdatum Kind, Kind Geburtsdatum, "
    "date de naissance de l'enfant, child DOB, Geb.-Datum Kind",
    "contributions": "Beiträge, bisherige Beiträge, cotisations, contributions paid, "
    "bezahlte Beiträge, geleistete Beiträge, cotisations versées",
    "paid_up": "prämienfrei, beitragsfrei, libéré des primes",
    "disabled_on": "invalid seit, Invaliditätsdatum, invalide depuis, date d'invalidité, "
    "date of disability, disabled since, Invaliditätsbeginn, berufsunfähig seit",
    "died_on": "date of death, Todesdatum, gestorben am, date de décès, date du décès, died, "
    "Sterbedatum, Todestag, verstorben am, décédé le",
    "partner_died_on": "Todesdatum Partner, Partner Todesdatum, date de décès du partenaire, "
    "date de décès du conjoint",
    "first_name": "first names, forename, forenames, given name, given names, Vorname, Vornamen, "
    "Rufname, prénom, prénoms",
    "street": "Strasse, Straße, Str., Strasse Nr., Strasse und Nr., Strasse und Hausnummer, rue, "
    "rue et no, rue et numéro",
    "building": "house number, building number, Hausnummer, Haus-Nr., numéro de maison",
    "postcode": "post code, postal code, zip, zip code, PLZ, Postleitzahl, NPA, code postal",
    "town": "city, Ort, Wohnort, Ortschaft, localité, ville",
    "country": "Land, Ländercode, Wohnland, pays",
    "iban": "IBAN-Nr., IBAN-Nummer, Konto IBAN, no IBAN, n° IBAN",
    "language": "Sprache, Korrespondenzsprache, langue",
    "national_id": "AHV, AHV-Nr., AHV-Nummer, AHVN13, Sozialversicherungsnummer, SV-Nr., "
    "SV-Nummer, AVS, no AVS, n° AVS, numéro AVS, national number, social security number",
    "party": "person number, person no, Personennummer, Personen-Nr., numéro de personne, "
    "n° de personne",
}
# Read only where the file has no column of those above for the field.
SECOND_CHOICES = {
    "policy": "employee number, employee no, employee id, staff number, payroll number, "
    "Personalnummer, Personal-Nr., Pers.-Nr., Mitarbeiternummer, Mitarbeiter-Nr., matricule",
    "anniversary": "date d'embauche, date d'ancienneté, Diensteintritt, Firmeneintritt, hire date",
    "died_on": "verstorben, gestorben, décès",
    "sex": "salutation, Anrede, civilité",
    "tariff": "plan, Vorsorgeplan, plan de prévoyance",
    "salary": "insured salary, pensionable salary, gross salary, Vers. Lohn, versicherter Lohn, "
    "versicherter Jahreslohn, versicherte Besoldung, AHV-Lohn, AHV-Jahreslohn, Bruttolohn, "
    "Bruttojahreslohn, Bruttojahresgehalt, Jahresbruttogehalt, Monatslohn, Monatsgehalt, "
    "Monatsbezug, salaire assuré, salaire AVS, salaire brut",
    "pension": "laufende Rente, Rentenbetrag, Rentenhöhe, Monatsrente, "
    "Monatspension, Quartalsrente",
}
EVENTS = {
    "open": "opening, Eröffnung, Abschluss, Eintritt, ouverture, entrée, entry, new entrant, "
    "new member, joiner, Neueintritt, Neuzugang, Zugang, Aufnahme, Neuaufnahme, Neuabschluss, "
    "Anmeldung, affiliation, adhésion, admission, souscription",
    "deposit": "Einlage, Einzahlung, versement, dépôt, Einmaleinlage, Zuzahlung, Einmalerlag",
    "declaration": "Rentenerklärung, Erklärung, déclaration de rente",
    "withdrawal": "Rückzug, Bezug, retrait",
    "waiver": "Verzicht, renonciation",
    "gradual_waiver": "allmählicher Verzicht, sukzessiver Verzicht, renonciation progressive",
    "salary_increase": "Besoldungserhöhung, Lohnerhöhung, Gehaltserhöhung, "
    "augmentation de salaire, salary rise, pay rise, Salärerhöhung, hausse de salaire",
    "salary_decrease": "Besoldungsreduktion, Besoldungskürzung, Lohnsenkung, Lohnreduktion, "
    "diminution de salaire, réduction de salaire, salary cut, pay cut, Lohnkürzung, "
    "Gehaltskürzung, Gehaltsreduktion, baisse de salaire",
    "death": "Tod, Todesfall, décès, died, deceased, verstorben, gestorben, Ableben, Sterbefall, "
    "décédé, décédée",
    "takeover": "Übernahme, reprise, Bestandsübernahme, Bestandesübernahme, Migration",
    "cover": "Deckung, Versicherung, couverture",
    "disability": "Invalidität, invalidité, disablement, Invalidierung, Invalidisierung, "
    "Berufsunfähigkeit",
    "surrender": "exit, Rückkauf, Austritt, rachat, sortie, leaver, Dienstaustritt, démission",
    "paid_up": "Prämienfreistellung, Beitragsfreistellung, prämienfrei, libération des primes, "
    "beitragsfrei, mise en réduction",
    "conversion": "Umwandlung, transformation",
    "partner": "Ehegatte, partenaire, conjoint, marriage, Heirat, Eheschliessung, mariage",
    "child": "Kind, enfant",
    "bonus": "Überschuss, Überschussbeteiligung, Gewinnbeteiligung, participation aux excédents",
    "salary": "salary change, Lohnmeldung, Lohnänderung, Lohnmutation, Lohnanpassung, "
    "Besoldungsänderung, Gehaltsänderung, Gehaltsmeldung, Gehaltsanpassung, Lohn, "
    "annonce de salaire, changement de salaire, modification de salaire, salaire",
}
WORDS = {
    "yes": "y, true, 1, ja, j, wahr, mit, oui, o, vrai, avec",
    "no": "n, false, 0, nein, falsch, ohne, non, faux, sans",
    "m": "male, man, männlich, Mann, h, homme, masculin, Mr, Mister, Herr, Herrn, Hr., Herr Dr., "
    "männl., Monsieur, masc.",
    "f": "female, woman, w, weiblich, Frau, femme, féminin, Mrs, Ms, Miss, Fr., Frl., Fräulein, "
    "Frau Dr., weibl., Madame, Mme, Mademoiselle, Mlle, fém.",
    "all": "alles, alle, ganz, tout",
    "insured": "Versicherter, Versicherte, versicherte Person, assuré, assurée, member, Mitglied",
    "partner": "spouse, Partnerin, Ehegatte, Ehegattin, partenaire, conjoint, conjointe, "
    "Ehepartner, Ehepartnerin, Ehefrau, Ehemann, époux, épouse",
    "child": "Kind, enfant",
    "old_age": "old-age pension, retirement, retirement pension, early retirement, Alter, "
    "Altersrente, Alterspension, Altersruhegeld, Ruhegehalt, vorzeitige Altersrente, "
    "vorgezogene Altersrente, vieillesse, rente de vieillesse, retraite, rente de retraite, "
    "retraite anticipée",
    "disability": "disability pension, ill-health pension, Invalidität, Invalidenrente, IV-Rente, "
    "Invaliditätsrente, Invaliditätspension, Berufsunfähigkeitsrente, Berufsunfähigkeitspension, "
    "Erwerbsminderungsrente, invalidité, rente d'invalidité",
    "widow": "widower, widow's pension, widower's pension, spouse's pension, partner's pension, "
    "Witwe, Witwer, Witwenrente, Witwerrente, Witwenpension, Witwerpension, Ehegattenrente, "
    "Partnerrente, Lebenspartnerrente, veuve, veuf, rente de veuve, rente de veuf, "
    "rente de conjoint, rente de conjoint survivant, rente de partenaire",
    "orphan": "orphan's pension, Waise, Waisenrente, Halbwaisenrente, Vollwaisenrente, "
    "Waisenpension, orphelin, orpheline, rente d'orphelin",
    "1": "yearly, annual, annually, jährlich, annuel, annuelle, jährl., annuellement",
    "2": "half-yearly, semi-annual, halbjährlich, semestriel, semestrielle, half-annual, "
    "semi-annually, halbjährl., semestriellement",
    "4": "quarterly, vierteljährlich, quartalsweise, trimestriel, trimestrielle, vierteljährl., "
    "quartalsmässig, trimestriellement",
    "12": "monthly, monatlich, mensuel, mensuelle, monatl., mtl., mensuellement",
}
# Events of an insurer whose word means something else in a pension fund.
OTHERWISE_IN_A_FUND = {
    "rachat": "a buy-in",
    "libération des primes": "a waiver of contributions on disability",
}
