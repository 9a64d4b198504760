import html

import pytest
from pypdf import PdfReader

from tests.story import closes

ODD = "#panic() *Birch* <b>& Sons</b> $x$"


def text_of(path):
    if path.suffix == ".html":
        return html.unescape(path.read_text())
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


@pytest.fixture
def corrected(story):
    """Published at 1000, 1050 and 1150. A's close of 3 January is then corrected, which makes that day 1075."""
    story.create('[identifiers.PR]\nISIN = "XX0000000001"', live_date="2024-01-04").give(
        instruments=f"instrument,name,country\nA,Aspen,US\nB,{ODD},DE",
        prices=closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 110, B 60"),
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
    ).cli("run", "T", "--waive", "invented data")
    return story.give(prices=closes(jan03="A 115"), reason="a late trade")


@pytest.mark.parametrize("name", ["sheet.pdf", "sheet.html"])
def test_a_factsheet_states_its_figures_its_caveats_and_what_it_was_made_from(corrected, name):
    corrected.cli("restate", "T", "--reason", "a late trade")
    assert corrected.cli("factsheet", "T", corrected.folder / name).stderr == ""
    text, head = text_of(corrected.folder / name), corrected.rows("log", "T")[-1]
    figures = ("1,150.00", "15.00%", "52.17%", "47.83%", "XX0000000001", "Weight by country", ODD)
    caveats = ("through 2024-01-03 is back-tested", "restated for 1 day", f"version {head['version']}", head["hash"])
    assert [words for words in (*figures, *caveats) if words not in text] == []
    assert b"<b>&" not in (corrected.folder / name).read_bytes()


def test_levels_that_are_not_the_published_ones_are_never_sent_out_in_silence(corrected):
    sheet = corrected.folder / "sheet.html"
    assert "differ from those that were published" in corrected.cli("factsheet", "T", sheet).stderr
    assert "differ from those that were published" in text_of(sheet)
    assert corrected.cli("factsheet", "T", sheet, "--known-at", corrected.version() - 1).stderr == ""


def test_another_ending_or_too_little_history_is_refused(corrected):
    assert ".pdf or .html" in corrected.refusal("factsheet", "T", corrected.folder / "sheet.docx")
    assert "needs two closes" in corrected.refusal("factsheet", "T", corrected.folder / "a.pdf", "--on", "2024-01-02")
    assert not (corrected.folder / "a.pdf").exists()


def test_a_backtest_reports_its_rulebooks_side_by_side(corrected):
    """The price-weighted basket goes from 100 + 50 to 110 + 60."""
    shares = corrected.files(compositions="date,instrument,shares\n2024-01-02,A,1\n2024-01-02,B,1")
    first = corrected.write("first.toml", corrected.rulebook().read_text())
    second = corrected.write("second.toml", corrected.rulebook(base_level="100").read_text())
    report, prices = corrected.folder / "report.pdf", corrected.folder / "delivery1" / "prices.csv"
    shown = corrected.cli("backtest", first, second, "--data", shares, prices, "--report", report).stdout
    assert ("1133.33" in shown, " 113.33" in shown) == (True, True)
    text = text_of(report)
    assert [words for words in ("first PR 13.33%", "second PR 13.33%", "back-tested") if words not in text] == []
