"""The tariff file and the XTbML file, as people write and save them."""

import shutil
from pathlib import Path

import pytest

from engine.refusals import Refusal
from ledger import read_tariff
from ledger.files.tables.sources import load_table
from tests.basis.support import MAKEHAM, csv_file, tariff_file
from tests.support.command import in_own_process, policy_ledger

AGE = (
    '<AxisDef id="Age"><MinScaleValue>60</MinScaleValue><MaxScaleValue>62</MaxScaleValue></AxisDef>'
)
YEARS = AGE.replace("Age", "Duration").replace("60", "1").replace("62", "2")
RATES = '<Axis><Y t=" 60 "> 1E-2 </Y><Y t="61">.02</Y><Y t="62">0.5</Y><Y t="63"/></Axis>'


def part(values=RATES, axes=AGE):
    return f"<Table><MetaData>{axes}</MetaData><Values>{values}</Values></Table>"


def xtbml(*parts):
    heading = '<TableName>Zürich</TableName><ContentType tc="78">Annuitant Mortality</ContentType>'
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        f"<XTbML><ContentClassification>{heading}</ContentClassification>{''.join(parts)}</XTbML>"
    )


def read_xml(text, encoding="utf-8", **options):
    Path("q.xml").write_bytes(text.encode(encoding))
    return load_table({"file": "q.xml", **options}, Path())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_xtbml_and_tariffs_read_the_same_in_any_unicode(encoding):
    assert read_xml(xtbml(part()), encoding).values == (0.01, 0.02, 0.5)
    path = tariff_file()
    plain = read_tariff(path).definition
    path.write_bytes(("# Zürich\n" + path.read_text()).replace("\n", "\r\n").encode(encoding))
    assert read_tariff(path).definition == plain


def test_a_code_page_may_be_declared_or_stand_in_a_comment():
    assert read_xml(xtbml(part()).replace("utf-8", "windows-1252"), "cp1252").first_age == 60
    path = tariff_file()
    text = path.read_text()
    path.write_bytes(("# Zürich\n" + text).encode("cp1252"))
    assert read_tariff(path).name == "t"
    path.write_bytes(text.replace('"t"', '"Zürich"').encode("cp1252"))
    with pytest.raises(Refusal, match="not in UTF-8"):
        read_tariff(path)


def test_xtbml_may_have_a_namespace_and_rates_per_mille():
    text = xtbml(part('<Axis><Y t="60">12.3</Y><Y t="61">1000</Y></Axis>'))
    table = read_xml(text.replace("<XTbML>", '<XTbML xmlns="urn:x">'), per_mille=True)
    assert table.values == (0.0123, 1)


@pytest.mark.parametrize("axes", [AGE + YEARS, YEARS + AGE])
@pytest.mark.parametrize("age_outside", [True, False])
def test_select_axes_may_be_nested_and_declared_in_any_order(axes, age_outside):
    outer, inner = ((60, 61, 62), (1, 2))[:: 1 if age_outside else -1]
    values = "".join(
        f'<Axis t="{a}"><Axis>'
        + "".join(f'<Y t="{b}">0.0{max(a, b)}{min(a, b)}</Y>' for b in inner)
        + "</Axis></Axis>"
        for a in outer
    )
    ultimate = "<Axis>" + "".join(f'<Y t="{age}">0.3</Y>' for age in range(62, 70)) + "</Axis>"
    table = read_xml(xtbml(part(values, axes), part(ultimate)))
    assert [table.at(age, 61) for age in (61, 62, 63)] == [0.0611, 0.0612, 0.3]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<XTbML>", '<!DOCTYPE XTbML [<!ENTITY a "0.1">]><XTbML>', "declares entities"),
        ("</XTbML>", "", "not well-formed"),
        ("XTbML>", "html>", "not XTbML"),
        (".02", "", "ages go from 60 to 62"),
        (".02", "NaN", "'NaN' at the key 61 is not a number"),
        (".02", "0,02", "'0,02' at the key 61 is not a number"),
        (".02", "-0.02", "rate at age 61 is -0.02"),
        (".02", "1e999", "rate at age 61 is inf"),
        (".02", "20", "need per_mille = true"),
        ('t="61"', 't="60"', "key 60 comes twice"),
        ('t="61"', 't="61.5"', "not a whole number"),
        ('id="Age"', 'id="Week"', "run by week"),
        ("<MetaData>", "<MetaData><ScalingFactor>3</ScalingFactor>", "scaling factor 3"),
        (part(), "", "holds no table"),
        ("utf-8", "no-such", "encoding no-such"),
    ],
)
def test_faulty_xtbml_is_refused(old, new, cause):
    with pytest.raises(Refusal, match=rf"q\.xml: .*{cause}"):
        read_xml(xtbml(part()).replace(old, new))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"table": "high.csv"}, "1.2"),
        ({"table": "gap.csv"}, "62"),
        ({"table": "absent.csv"}, "absent.csv, field basis.table: No such file"),
        ({"table": "english17"}, "did you mean english-17?"),
        ({"table": "soa:99999"}, "there is no table 'soa:99999'"),
        ({"table": "soa:../t1"}, "there is no table"),
        ({"table": "prices-1911"}, "has the column price; a table of mortality"),
        ({"more": '[terms]\nprices = "english-17"'}, "has the column lx; a table of prices"),
        ({"more": f"[terms]\nprices = {MAKEHAM}"}, "a law gives mortality, not prices"),
        ({"table": '{ m = "english-17" }'}, "field basis.table.f: this key is required"),
        ({"table": '{ file = "english-17", permille = true }'}, "did you mean per_mille?"),
        ({"table": '{ law = "makeham", A = 0, B = 1e-6 }'}, "field basis.table.c: this key"),
        ({"table": '{ law = "weibull" }'}, "Valid: makeham, de_moivre"),
        ({"basis": "incidence = 7"}, "field basis.incidence: '7' is no table"),
        ({"interest": 3.5}, "3.5 % is written 0.035"),
        ({"interest": '"3.5 %"'}, "not a number such as 0.035"),
        ({"interest": "nan"}, "lies outside"),
        ({"interest": "[]"}, "1 to 150 numbers"),
        ({"interest": "0,035"}, "not TOML"),
        ({"interest": "[" * 5000}, "not TOML"),
        ({"basis": "mortality_facter = 0.7"}, "did you mean mortality_factor?"),
        ({"basis": 'improvement = "soa:2583"'}, "field basis.base_year: this key is required"),
        ({"basis": "base_year = 2012"}, "needs an improvement scale"),
        ({"more": "[cost]\nacquisition = 0"}, "did you mean costs?"),
        ({"more": 'instalments = "udd"\n[terms]\ninstalments = "woolhouse3"'}, "another value"),
        ({"more": "#" * 1_000_000}, "larger than 1 MB"),
    ],
)
def test_a_faulty_tariff_is_refused_with_the_cause_and_leaves_no_ledger(options, message):
    csv_file("high.csv", "age,qx", [(60, 0.1), (61, 1.2), (62, 1)])
    csv_file("gap.csv", "age,qx", [(60, 0.1), (62, 1)])
    done = policy_ledger("tariff", "add", tariff_file(**options))
    assert done.code == 1 and message in done.err
    assert not Path("ledger.db").exists()


def test_the_same_files_in_another_folder_are_the_same_tariff_and_other_rates_are_not(command):
    rows = [(age, age - 50) for age in range(60, 100)]
    csv_file("q.csv", "age,qx", rows)
    path = tariff_file('{ file = "q.csv", per_mille = true }', basis='instalments = "udd"')
    assert command("tariff", "add", path).code == 0
    Path("elsewhere").mkdir()
    moved = Path(shutil.move(path, "elsewhere")).resolve()
    table = Path(shutil.move("q.csv", "elsewhere")).resolve()
    text = moved.read_text().replace('"q.csv"', f"'{table}'")
    moved.write_text(text.replace("instalments", "[terms]\ninstalments"))
    assert command("tariff", "add", moved).code == 0
    assert "elsewhere" not in read_tariff(moved).definition
    csv_file(table, "age,qx", rows[1:])
    assert "tariff_conflict" in command("tariff", "add", moved).err


def test_a_name_is_registered_without_the_spaces_around_it():
    path = tariff_file()
    path.write_text(path.read_text().replace('"t"', '" padded "'))
    assert policy_ledger("tariff", "add", path).code == 0
    assert policy_ledger("tariff", "show", "padded").code == 0


def test_reading_an_soa_table_imports_neither_pymort_nor_pandas(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = in_own_process("table", "show", "soa:34060")
    imported = {line.rpartition("|")[2].strip() for line in done.err.splitlines()}
    assert done.code == 0 and "defusedxml" in imported
    assert not imported & {"pymort", "pandas", "matplotlib"}


def test_advice_and_notes_on_a_tariffs_tables():
    Path("living.csv").write_text('age,lx\n20,"100,000"\n21,"50,000"\n')
    Path("short.csv").write_text("age,qx\n20,0.03\n21,0.03\n")
    start = 'name = "t"\nproduct = "annuity"\n[basis]\ninterest = 0.03\n'
    Path("t.toml").write_text(f'{start}table = "living.csv"')
    assert '{ file = ..., decimal = "." }' in policy_ledger("tariff", "add", "t.toml").err
    tables = 'table = "english-17"\nincidence = "short.csv"\ndisabled_table = "short.csv"'
    Path("t.toml").write_text(start + tables)
    assert "breaks off at age 21" in policy_ledger("tariff", "add", "t.toml").err
