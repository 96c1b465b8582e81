"""An office's lists and their options, through the pages and the API."""

import tomllib

import pytest

from ledger.files.events.profiles import parse_profile
from tests.support.command import policy_ledger
from tests.web.lists import FUND, MEMBERS, members, salaries
from tests.web.test_api import refusal

MAP = {
    **{"Kennung": "policy", "Dabei ab": "anniversary", "Bezüge p.a.": "salary"},
    **{"Geschlecht:1": "m", "Geschlecht:2": "f"},
}
SET = {"event": "takeover", "date": "2025-12-31", "tariff": "lindenhof"}
OPTIONS = {
    "map": [f"{key}={value}" for key, value in MAP.items()],
    "set": [f"{key}={value}" for key, value in SET.items()],
    "ignore_others": "true",
}
FILE = {"file": ("members.xlsx", members())}


@pytest.fixture(autouse=True)
def _fund(office):
    office.ledger.add_tariff(FUND)


def lists_of(page):
    """The name of each drop-down list, by its label."""
    return {select.get("aria-label"): select["name"] for select in page.all("select")}


def test_the_api_takes_a_list_with_options_and_the_next_with_the_profile(office, api):
    assert api.post("/imports", files=FILE).status_code == 422
    preview = api.post("/imports?dry_run=true", files=FILE, data=OPTIONS)
    answer, reading = preview.json(), preview.json()["reading"]
    assert (preview.status_code, answer["events"]) == (200, 3)
    assert [row["total"] for row in reading["money"]] == ["218400.00"]
    assert [row["heading"] for row in reading["columns"] if not row["field"]] == ["Filiale"]
    assert {row["kind"] for row in reading["passed_over"]} == {"title", "totals", "footer"}

    profile = {"profile": ("members.toml", answer["profile"])}
    assert api.post("/imports", files=FILE | profile).status_code == 201
    again = api.post("/imports", files=FILE | profile)
    assert (again.status_code, again.json()["events"]) == (200, 0)
    assert again.json()["imported_before"]
    later = {"file": ("b.xlsx", members(2026, [(2009, *MEMBERS[0][1:])]))}
    assert api.post("/imports", files=later | profile).status_code == 201
    (line,) = office.ledger.history("2009")
    assert (str(line.date), line.recorded_by) == ("2026-12-31", "clerk")


@pytest.mark.parametrize(
    ("query", "more", "expected"),
    [
        ("", {"dry_run": "true"}, (422, "unknown_field", "dry_run")),
        ("?round=true", {}, (422, "unknown_field", "round")),
        ("", {"round": "perhaps"}, (422, "invalid_value", "round")),
        ("", {"sheet": ["A", "B"]}, (400, "malformed_request", "sheet")),
        ("", {"map": ["A=policy", "A=name"]}, (422, "invalid_value", "map")),
        ("", {"profile": "round = true"}, (422, "invalid_value", "profile")),
    ],
)
def test_the_api_drops_no_option(office, api, query, more, expected):
    seal = office.ledger.seal()
    assert refusal(api.post(f"/imports{query}", files=FILE, data=OPTIONS | more)) == expected
    assert office.ledger.seal() == seal


def test_a_profile_passes_between_the_command_and_the_pages(office, clerk, tmp_path):
    (tmp_path / "members.xlsx").write_bytes(members())
    words = [
        part for name in ("map", "set") for one in OPTIONS[name] for part in (f"--{name}", one)
    ]
    command = ["--db", str(office.ledger.path), "import", "members.xlsx", "--dry-run"]
    assert policy_ledger(*command, *words, "--ignore-others", "--save-profile", "a.toml")[0] == 0
    saved = (tmp_path / "a.toml").read_text()

    preview = clerk.open("/import").submit(FILE | {"profile": ("a.toml", saved)})
    assert preview["events"] == "3"
    assert preview.submit(step="profile").response.text == saved
    # The lists of the form stand for the same options.
    again = preview.submit(step="edit").submit(step="preview")
    assert tomllib.loads(again.submit(step="profile").response.text) == tomllib.loads(saved)


@pytest.mark.parametrize("content", [b"\xff\xfe\x00", b"round = ", b"rund = true", b"round = 1"])
def test_a_bad_profile_is_refused_beside_its_field_and_the_file_is_kept(clerk, content):
    page = clerk.open("/import").submit(FILE | {"profile": ("a.toml", content)})
    assert page["profile-error"]
    assert "Column Kennung" in lists_of(page)


def test_a_mistyped_date_loses_no_choice(clerk):
    form = clerk.open("/import").submit(FILE)
    assert form["set_date"] == "2025-12-31"
    name = lists_of(form)["Column Kennung"]
    chosen = form.submit(**{name: "policy", lists_of(form)["Column Bezüge p.a."]: "salary"})
    lists = lists_of(chosen)
    page = chosen.submit(set_date="31.02.2025", **{lists["Unit of Bezüge p.a."]: "thousands"})
    assert page["set_date-error"]
    values, lists = page.forms[-1][1], lists_of(page)
    assert values[lists["Column Kennung"]] == "policy"
    assert values[lists["Unit of Bezüge p.a."]] == "thousands"


def test_odd_headings_stay_text_and_can_be_assigned(office, clerk):
    heading = '<b onclick=x>"Sum"=\n{0}'
    rows = 'policy,date,event,"{}",\nP,1920-01-01,withdrawal,5,<b>\n'
    form = clerk.open("/import").submit(
        {"file": ("a.csv", rows.format(heading.replace('"', '""')))}
    )
    assert not form.all("b")
    odd, bare = [name for label, name in lists_of(form).items() if str(label)[:6] == "Column"][3:]
    preview = form.submit(**{odd: "amount", bare: "note"})
    assert not preview.all("b")
    assert len(parse_profile(preview.submit(step="profile").response.text).map) == 2
    preview.submit(step="confirm")
    recorded = office.ledger.policy("P").event(3)
    assert (recorded.amount, recorded.note) == (5, "<b>")


@pytest.mark.parametrize(
    ("row", "option", "control"),
    [
        ("13,70000.1955", "round", "Round amounts to the cent"),
        ("12,70000", "zeros_differ", "Leading zeros tell policies apart"),
    ],
)
def test_a_refusal_names_the_box_that_settles_it(office, clerk, row, option, control):
    def upload(row):
        rows = "policy,salary,date,event,tariff,birth_date,sex\n"
        rows += f"{row},2025-01-01,open,lindenhof,1980-03-14,m\n"
        return clerk.open("/import").submit({"file": ("a.csv", rows)})

    upload("0012,80000").submit(step="confirm")
    refused = upload(row)
    assert f"“{control}”" in refused.text
    assert refused.submit(**{option: "yes"})["events"] == "1"


def test_a_salary_list_that_changes_nothing_says_so(api, clerk):
    api.post("/imports", files=FILE, data=OPTIONS)
    profile = """
        ignore_others = true
        map = {"Neu in TCHF" = "salary"}
        units = {salary = "thousands"}
        set = {event = "salary", date = 2026-01-01}
    """
    files = {"file": ("a.xlsx", salaries(2026, [91, 68.4, 59])), "profile": ("a.toml", profile)}
    page = clerk.open("/import").submit(files)
    assert "Nothing to do" in page.text
    assert page["unchanged"] == "3"
