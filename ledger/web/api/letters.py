"""Letters. They record nothing."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from ledger.letters.run import LETTERS_IN_A_DOWNLOAD, Letter, NoLetter, Run
from ledger.web.api.answers import Answer, Paged
from ledger.web.api.calls import A_DATE, PREFIX, KnownAt, Policies, Viewer
from ledger.web.api.schemas import TEXT, answers, or_null, paged, sends
from ledger.web.reports import attachment

router = APIRouter(prefix=f"{PREFIX}/letters")

_PDF = "application/pdf"


@dataclass
class _Mailing:
    ledger: Viewer
    policy: Policies
    kind: Annotated[Literal["statement", "tax_certificate", "invoice", "proof_of_life"], Query()]
    party: Annotated[str | None, Query(description="Only to this person")] = None
    at: Annotated[
        str | None,
        Query(description="Of a statement; by default last year's end", json_schema_extra=A_DATE),
    ] = None
    year: Annotated[int | None, Query(description="Of a tax certificate; by default last year")] = (
        None
    )
    maximum_rate: Annotated[
        str | None,
        Query(description="The maximum technical rate, such as 1.5%, where the office lists none"),
    ] = None
    due: Annotated[
        str | None,
        Query(description="To pay or reply by; by default in 30 days", json_schema_extra=A_DATE),
    ] = None
    date: Annotated[
        str | None, Query(description="On the letters; by default today", json_schema_extra=A_DATE)
    ] = None
    language: Annotated[str | None, Query(description="For those without one")] = None

    def run(self, known_at: int | str | None) -> Run:
        return self.ledger.letters.run(
            self.kind,
            *self.policy,
            at=self.at,
            year=self.year,
            maximum_rate=self.maximum_rate,
            due=self.due,
            party=self.party,
            date=self.date,
            language=self.language,
            known_at=known_at,
        )


Mailing = Annotated[_Mailing, Depends()]


@router.get("", **answers(paged(Letter, note=or_null(TEXT))))
def letters(mailing: Mailing, page: Paged) -> Answer:
    """Who gets a letter, in the order of the PDF."""
    report = page.kept(lambda known: mailing.run(known).letters, has_names=True)
    return page.of(report) | {"note": report.facts.get("note")}


@router.get("/left-out", **answers(paged(NoLetter)))
def letters_left_out(mailing: Mailing, page: Paged) -> Answer:
    """Who gets none, and why."""
    return page.of(page.kept(lambda known: mailing.run(known).left_out, has_names=True))


@router.get("/pdf", **sends(_PDF))
def letters_as_pdf(
    mailing: Mailing,
    known_at: KnownAt = None,
    limit: Annotated[int, Query(ge=1, le=LETTERS_IN_A_DOWNLOAD)] = LETTERS_IN_A_DOWNLOAD,
    offset: Annotated[int, Query(ge=0, le=2**31, description="Letters to skip")] = 0,
) -> Response:
    """`X-Total-Count` says how many letters the run has. Fetch its parts with one `known_at`."""
    run = mailing.run(known_at)
    content = run.pdf(offset, offset + limit)
    response = attachment(iter([content]), f"{run.kind}-{run.date}.pdf", _PDF, len(content))
    response.headers["x-total-count"] = str(len(run.letters))
    return response
