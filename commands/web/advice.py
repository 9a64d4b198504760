"""Advice in the terms of the explorer and the JSON API."""

from commands.queries.declaration import QUERIES
from commands.wording import for_command_line, for_http
from ledger.advice import Advice, Option


def for_server(advice: Advice) -> str:
    """An option that no route takes, such as a reason, is named as a flag, because a reader can give it only there."""
    taken = {each.name for q in QUERIES.values() if q.route for each, about in q.parameters if not about.is_local}
    return for_http(advice) if isinstance(advice, Option) and advice.name in taken else for_command_line(advice)
