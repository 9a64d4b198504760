"""How a query is declared, and what it may ask of the front door through which it is reached."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Concatenate, Generic, NamedTuple, ParamSpec, Protocol, cast, get_args

from commands.queries.parameters import Parameter
from ledger.errors import Refused, refusal

if TYPE_CHECKING:
    from pandas import DataFrame

    from commands.fleet.assignment import Result
    from commands.fleet.fleet import Fleet
    from ledger.store.store import Store
    from ledger.streams import KnownAt
    from projections.facts.known import Facts
    from projections.table import Progress, Table
    from projections.views.milestones import LargeActions

P = ParamSpec("P")

QUERIES: dict[str, Query[...]] = {}
"""Every declared query, by its name."""


class NotFound(Refused):
    """There is no such ledger, index or event."""


@contextmanager
def looking_up() -> Iterator[None]:
    """Turns a refusal into `NotFound`, to which HTTP answers with 404."""
    try:
        yield
    except Refused as error:
        raise NotFound(error.message) from None


class FrontDoor(Protocol):
    """What a query needs from the command line, from Python or from HTTP."""

    is_server: bool = False
    """Whether other people's requests wait while this one is answered."""
    large_actions: LargeActions | None = None
    """Set by a caller that asks for the levels and then the milestones, so that one replay serves both."""

    def store(self) -> Store:
        """The ledger, which stays open until the query is answered."""

    def facts(self, index: str, known_at: KnownAt) -> Facts:
        from projections.facts.known import Facts

        return Facts.at(self.store().stream(index), known_at)

    def ask(self, name: str, /, **values: Any) -> Table:
        """The answer to another query, which the server may have kept. The caller must not change it."""
        return QUERIES[name].answer(self, values)

    def progress(self, activity: str) -> AbstractContextManager[Progress | None]:
        return nullcontext()

    def fleet(self, codes: Sequence[str] | None) -> Fleet:
        """The named indices, or all of them for None."""
        from commands.fleet.fleet import Fleet

        return Fleet(codes, 1)

    def settle(self, results: Sequence[Result[Any]]) -> None:
        """Deals with the indices that failed, so that a partial answer is never taken for a whole one."""
        if problems := [f"{result.code}: " + result.error for result in results if result.error]:
            raise refusal(problems)


class OpenLedger(FrontDoor):
    """The front door of a caller that has opened the ledger itself."""

    def __init__(self, store: Store, *, is_server: bool = False) -> None:
        self._store, self.is_server = store, is_server

    def store(self) -> Store:
        return self._store


class Subcommand(NamedTuple):
    """A query on the command line. `section` is its heading in `--help`, and `name` defaults to the query's."""

    section: str
    examples: Sequence[str]
    name: str | None = None
    has_workers: bool = False
    """Whether it takes `--workers` and `--scheduler`, which reach the query through `FrontDoor.fleet`."""
    finds: Callable[[Table], bool] | None = None
    """For a check: whether it found something, which makes the exit status 1."""
    on_terminal: Callable[[Table], Table] | None = None
    reports: tuple[str, ...] = ()
    """The endings for which `--output` means the query's own `report`."""


class Route(NamedTuple):
    """A query over HTTP. A path that names `{index}` is read at one version of that index."""

    path: str
    is_heavy: bool = True
    """Whether its work grows with the length of the history."""
    is_lasting: bool = True
    """Whether the events up to a version decide its answer, so that the answer can be kept."""
    operation: str | None = None
    """Its identifier in the OpenAPI description, which defaults to the query's name."""

    def names(self, parameter: str) -> bool:
        return f"{{{parameter}}}" in self.path


class Query(Generic[P]):
    """A declaration. As an attribute of `Ledger` it is a method with the declared signature."""

    def __init__(
        self,
        function: Callable[Concatenate[FrontDoor, P], Table],
        columns: str,
        command: Subcommand | None,
        route: Route | None,
    ) -> None:
        self.function, self.columns, self.command, self.route = function, columns, command, route
        self.name = function.__name__
        self.command_name = command and (command.name or self.name.replace("_", "-"))

    @property
    def help(self) -> str:
        columns = f"\n\nThe first columns are {self.columns.replace(',', ', ')}." if self.columns else ""
        return inspect.cleandoc(self.function.__doc__ or "") + columns

    @cached_property
    def parameters(self) -> list[tuple[inspect.Parameter, Parameter]]:
        """Each parameter as Python sees it, with what the other front doors need to know of it."""
        found = []
        for each in list(inspect.signature(self.function).parameters.values())[1:]:
            plain, *marks = get_args(each.annotation) or [None]
            if not marks or not isinstance(marks[-1], Parameter):
                raise TypeError(f"Annotate {each.name} of the query {self.name} with a Parameter.")
            found.append((each.replace(annotation=plain), marks[-1]))
        return found

    def answer(self, door: FrontDoor, values: Mapping[str, Any]) -> Table:
        """Dispatches the query. `values` are by name, also those of a `*` or a `**` parameter."""
        arguments: list[Any] = []
        keywords: dict[str, Any] = {}
        for each, parameter in self.parameters:
            if each.kind == each.VAR_POSITIONAL:
                arguments += values.get(each.name, ())
            elif each.kind == each.VAR_KEYWORD:
                keywords |= values.get(each.name, {})
            elif each.kind == each.KEYWORD_ONLY:
                keywords[each.name] = parameter.checked(each.name, values.get(each.name, each.default))
            else:
                arguments.append(parameter.checked(each.name, values.get(each.name, each.default)))
        return self.function(door, *arguments, **keywords)

    @cached_property
    def _method(self) -> Callable[..., DataFrame]:
        own = [each for each, _ in self.parameters]
        this = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)

        @wraps(self.function, assigned=("__module__", "__name__"))
        def method(ledger: Any, /, *arguments: Any, **keywords: Any) -> Any:
            return ledger._answer(self, inspect.Signature(own).bind(*arguments, **keywords).arguments)

        method.__qualname__ = f"Ledger.{self.name}"
        method.__doc__ = "\n".join([self.help, "", *(f"{each.name}: {p.help}" for each, p in self.parameters)])
        method.__signature__ = inspect.Signature([this, *own], return_annotation="DataFrame")  # type: ignore[attr-defined]
        return method

    def __get__(self, ledger: object, owner: type | None = None) -> Callable[P, DataFrame]:
        return cast("Callable[P, DataFrame]", self._method.__get__(ledger, owner))


def query(
    *, columns: str, command: Subcommand | None, route: Route | None
) -> Callable[[Callable[Concatenate[FrontDoor, P], Table]], Query[P]]:
    """Declares a query. The function's signature gives the parameters, its docstring the help, its body the dispatch.

    `columns` are those with which the answer begins when no option is given. None leaves a front door out.
    """

    def declare(function: Callable[Concatenate[FrontDoor, P], Table]) -> Query[P]:
        declared = Query(function, columns, command, route)
        if QUERIES.setdefault(declared.name, declared) is not declared:
            raise TypeError(f"The query {declared.name} is declared twice.")
        return declared

    return declare
