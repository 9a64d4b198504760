"""The pages. Each asks the API's queries and hands their tables to its template."""

from commands.web.pages import audit, family, home, index, oversight, research
from commands.web.pages.routing import router

__all__ = ["audit", "family", "home", "index", "oversight", "research", "router"]
