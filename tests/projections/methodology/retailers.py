"""An invented market for MVRTH."""

from tests.projections.methodology.markets import MILLION, Market, numbered

MARCH, JUNE, SEPTEMBER = "2024-03-15", "2024-06-21", "2024-09-20"


def retailers(count, last=MARCH):
    """R00 is the largest and the most liquid. The universe gives the liquidity, which saves a year of closes."""
    market = Market("2023-08-31", last, retail_revenue_share=0.9, min_monthly_shares_6m=MILLION, adtv_3m=5 * MILLION)
    market.usual["close"] = {"2024-02-28": 50}
    for place, name in enumerate(numbered("R", count)):
        market.add(name, shares_outstanding=(100 - place) * MILLION, adtv_3m=(100 - place) * MILLION)
    return market
