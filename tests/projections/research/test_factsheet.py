import html

import pytest
from pypdf import PdfReader

from commands import backtest, vary
from tests.projections.research.market import RULEBOOK, market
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


def test_characters_that_no_font_has_are_not_drawn_as_boxes_in_silence(corrected, monkeypatch):
    from matplotlib.font_manager import fontManager

    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    monkeypatch.setattr(fontManager, "ttflist", [each for each in fontManager.ttflist if each.name == "DejaVu Sans"])
    corrected.give(instruments="instrument,name\nA,Берёза\nB,白樺", reason="their own names")
    assert "such as 白樺. Install" in corrected.cli("factsheet", "T", corrected.folder / "a.pdf").stderr
    assert "boxes" not in corrected.cli("factsheet", "T", corrected.folder / "a.html").stderr


def test_each_variant_has_its_own_dates_and_cash_has_its_weight(story):
    """On the last day GTR holds 450 of A, 500 of B and 50 in cash."""
    dates = {"variant_base_dates": "{ GTR = 2024-01-03 }", "variant_live_dates": "{ GTR = 2024-01-04 }"}
    story.create(variants="PR GTR", cash_pocket="true", live_date="2024-01-03", **dates).give(
        prices=closes(jan02="A 100, B 50", jan03="A 100, B 50", jan04="A 90, B 50"),
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
        actions="ex_date,instrument,type,amount\n2024-01-04,A,dividend,10",
    )
    sheet = story.folder / "sheet.pdf"
    story.cli("factsheet", "T", sheet)
    assert "through 2024-01-02 (PR) and 2024-01-03 (GTR) is back-tested" in text_of(sheet)
    story.cli("factsheet", "T", sheet, "--variant", "GTR")
    expected = ("Base 1,000 on 2024-01-03", "Live since 2024-01-04", "USD 95.00% Cash 5.00%")
    assert [words for words in expected if words not in text_of(sheet)] == []


def test_backtests_of_different_days_say_so_and_each_is_in_a_chart_that_shows_itself(tmp_path):
    result = backtest(vary(RULEBOOK, name="_late", base_date="2022-09-16"), vary(RULEBOOK, name="early"), data=market())
    result.report(tmp_path / "report.pdf")
    expected = ("not like for like: _late PR, 2022-09-16 to 2023-06-30", "Year to date 1 year Since the start")
    assert [words for words in expected if words not in text_of(tmp_path / "report.pdf")] == []
    figure = result.plot()
    assert [each.get_text() for each in figure.legends[0].get_texts()] == ["_late PR", "early PR"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_report_that_could_not_be_written_is_refused_before_the_work(story):
    said = story.refusal("backtest", "absent.toml", "--data", "absent", "--report", story.folder / "no" / "report.pdf")
    assert "there is no folder" in said
