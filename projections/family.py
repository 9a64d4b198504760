"""Which indices depend on which, and the order in which they are worked on."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from ledger.errors import Refused


class Family:
    """Some indices, each with its sources: the indices that it takes facts from. Letter case does not matter."""

    def __init__(self, sources: Mapping[str, Sequence[str]]) -> None:
        self._codes = {code.upper(): code for code in sources}
        self._sources = {code.upper(): [each.upper() for each in named] for code, named in sources.items()}
        self._dependants: dict[str, list[str]] = {}
        for code, named in self._sources.items():
            for source in named:
                self._dependants.setdefault(source, []).append(code)

    def sources(self, code: str) -> list[str]:
        return self._spelt(self._sources.get(code.upper(), ()))

    def dependants(self, code: str) -> list[str]:
        return self._spelt(self._dependants.get(code.upper(), ()))

    def descendants(self, codes: Iterable[str]) -> list[str]:
        """The indices that depend on any of these, directly or through others."""
        return self._reached(codes, self._dependants)

    def ancestors(self, codes: Iterable[str]) -> list[str]:
        return self._reached(codes, self._sources)

    def generations(self, codes: Sequence[str]) -> list[list[str]]:
        """The codes in groups, such that an index comes in a later group than any that it depends on."""
        wanted = {code.upper(): (place, code) for place, code in enumerate(codes)}
        everyone = [*wanted, *map(str.upper, self.ancestors(codes))]
        sorter, groups = TopologicalSorter({code: self._sources.get(code, ()) for code in everyone}), []
        try:
            sorter.prepare()
        except CycleError as error:
            way = " depends on ".join(self._spelt(reversed(error.args[1])))
            raise Refused(f"{way}, which is a cycle. An index cannot depend on itself.") from None
        while ready := sorter.get_ready():
            groups.append([code for _, code in sorted(wanted[each] for each in ready if each in wanted)])
            sorter.done(*ready)
        return [group for group in groups if group]

    def _reached(self, codes: Iterable[str], links: Mapping[str, Sequence[str]]) -> list[str]:
        found, new = set[str](), set(map(str.upper, codes))
        while new := {other for code in new for other in links.get(code, ())} - found:
            found |= new
        return self._spelt(sorted(found))

    def _spelt(self, codes: Iterable[str]) -> list[str]:
        return [self._codes.get(code, code) for code in codes]
