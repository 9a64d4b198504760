"""The fast decoders give what the plain one gives, and refuse what it refuses."""

from decimal import Decimal
from random import Random

import pytest

from ledger.errors import DamagedEvent
from ledger.events.compositions import CompositionSet, Target
from ledger.events.fast_decoders import FAST_DECODERS
from ledger.events.market import ClosesRecorded, Quote
from ledger.values import Date

DAY = Date(2024, 1, 2)
NAMES = ["A", "B,C", "Ü", "D}", "closes", "E F", 'G"', "H\\", '":{"weight":"0.5"},"']


def names_of(random):
    return random.sample(NAMES[: random.choice([6, 6, 9])], random.randint(1, 4))


def closes(random):
    more = random.randint(1, 3)
    return ClosesRecorded.of(
        DAY, {name: Quote(*(Decimal(random.randint(1, 10**7)) / 100 for _ in range(more))) for name in names_of(random)}
    )


def composition(random):
    kinds = [Target(weight=Decimal("0.5")), Target(weight=Decimal("0.50")), Target(shares=3, free_float=Decimal("0.5"))]
    kinds = random.sample(kinds, random.choice([1, 1, 3]))
    targets = {name: random.choice(kinds) for name in names_of(random)}
    return CompositionSet(date=DAY, fixing_date=DAY, targets=targets, method=random.choice([None, None, "multiday"]))


def damaged(data, random):
    """A byte is replaced, or a part is repeated."""
    place, other = sorted(random.sample(range(len(data)), 2))
    if random.random() < 0.5:
        return data[:other] + data[place:]
    return data[:place] + bytes([random.choice(b'"{},:A1\\\n\xff')]) + data[place + 1 :]


def outcome(decode, data):
    try:
        event = decode(data)
        return repr(event), isinstance(event, ClosesRecorded) and event.closes.packed()
    except (ValueError, DamagedEvent):
        return None


@pytest.mark.parametrize("invent", [closes, composition])
def test_a_fast_decoder_agrees_with_the_plain_one_on_sound_and_damaged_bytes(invent):
    random, asked = Random(17), []
    plain = type(invent(random)).model_validate_json
    fast = FAST_DECODERS[invent(random).topic](lambda data: asked.append(data) or plain(data))
    shortened = 0
    for _ in range(300):
        data = invent(random).model_dump_json(exclude_defaults=True).encode()
        assert outcome(fast, data) == outcome(plain, data) is not None
        asked.clear()
        assert fast(data).model_dump_json(exclude_defaults=True).encode() == data
        shortened += data not in asked
        for each in (damaged(data, random) for _ in range(10)):
            assert outcome(fast, each) == outcome(plain, each), each
    assert shortened > 50


@pytest.mark.parametrize("again", [b'"instruments":"Z"', b'"closes":{"scale":0,"width":2,"data":"AQA="}'])
def test_a_key_that_is_given_twice_is_read_as_the_plain_decoder_reads_it(again):
    plain = ClosesRecorded.model_validate_json
    data = ClosesRecorded.of(DAY, {"A": Quote(Decimal(7))}).model_dump_json(exclude_defaults=True).encode()
    data = data[:-1] + b"," + again + b"}"
    assert FAST_DECODERS[ClosesRecorded.topic](plain)(data) == plain(data)
