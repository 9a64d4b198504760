"""The ISO registers, and what a ledger keeps of them."""

import subprocess
import sys

import pytest

from ledger import exchanges
from tests.story import closes


@pytest.mark.parametrize(
    ("exchange", "country"), [("XDFM", "AE"), ("24EX", "BM"), ("BSME", "IN"), ("XOFF", None), ("QQQ9", None)]
)
def test_an_exchange_is_where_the_register_says(exchange, country):
    assert exchanges.exchange_country(exchange) == country


def test_withdrawn_codes_and_those_of_the_markets_are_known():
    assert all(map(exchanges.is_currency, ["USD", "MXN", "DEM", "GBX", "CNH"]))
    assert all(map(exchanges.is_country, ["US", "KY", "AN"]))
    assert exchanges.is_exchange("XOFF")
    assert not (exchanges.is_currency("UDS") or exchanges.is_country("UK") or exchanges.is_exchange("QQQ9"))


def test_the_usual_codes_load_no_register():
    script = (
        "import sys; from ledger.exchanges import *; is_exchange('XNYS'); is_country('US'); is_currency('GBX');"
        "sys.exit(bool({'iso10383', 'pycountry', 'iso_4217'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def moved(story, exchange):
    return story.create().give(
        instruments="instrument,currency,exchange\nB,USD,XNYS",
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5",
        prices=closes(jan02="A 100, B 20", jan03="A 100, B 22"),
        actions=f"ex_date,instrument,type,exchange\n2024-01-03,B,listing_change,{exchange}",
    )


def test_a_move_abroad_ends_membership_whatever_a_later_register_says(story, monkeypatch):
    assert moved(story, "XDFM").level("2024-01-03") == 1000
    monkeypatch.setattr(exchanges, "_registered_exchanges", lambda: {"XDFM": "US"})
    assert story.level("2024-01-03", "--no-cache") == 1000


def test_a_move_to_an_exchange_with_no_country_stops_until_a_person_says_what_it_means(story):
    assert "no country for the exchange XOFF" in moved(story, "XOFF").refusal("levels", "T")
    story.give(actions="ex_date,instrument,type,exchange,treatment\n2024-01-03,B,listing_change,XOFF,keep", reason="r")
    assert story.level("2024-01-03") == 500 + 500 * 22 / 20
