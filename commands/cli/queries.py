"""Makes a command from the declaration of a query."""

import inspect
from collections.abc import Callable
from typing import Any

import click

from commands.cli.context import Context, collect_rarely
from commands.cli.fleet import check_workers, fleet_of, fleet_options, sum_up, worker_options
from commands.cli.options import DAY, example, format_option, output_option
from commands.cli.output import show
from commands.cli.read_options import reading_options
from commands.queries.declaration import Query, Subcommand
from commands.queries.parameters import Parameter, ValueKind
from commands.wording import flag

_SETTINGS: dict[ValueKind, dict[str, Any]] = {
    "text": {},
    "known_at": {},
    "day": {"type": DAY},
    "version": {"type": int},
    "flag": {"is_flag": True},
    "words": {"multiple": True},
    "files": {"multiple": True},
}


def command_of(query: Query[...], spec: Subcommand, name: str | None = None) -> click.Command:
    """`name` is the whole name of a command that belongs to a group."""
    name = name or query.command_name or query.name
    declared = {parameter.kind: each for each, parameter in query.parameters}
    indices, reading = declared.get("indices"), declared.get("reading")

    def run(context: Context, /, form: str | None, output: str | None, **values: Any) -> None:
        context.workers, context.scheduler = values.pop("workers", None), values.pop("scheduler", None)
        if indices:
            named = values[indices.name]
            every = values.pop("every") or (not named and indices.default is None)
            fleet = fleet_of(named, every, context.workers, context.scheduler)
            values[indices.name] = fleet.codes if fleet else named[0]
        elif spec.has_workers:
            check_workers(context.workers, context.scheduler)
        if reading:
            values[reading.name] = vars(values.pop("options"))
        if output and not form and output.lower().endswith(spec.reports):
            values["report"], output = output, None
        if "index" in values:
            collect_rarely()
        table = query.answer(context, values)
        is_terminal = not output and form in (None, "table")
        show(spec.on_terminal(table) if spec.on_terminal and is_terminal else table, form, output)
        if any(result.error for result in context.results):
            sum_up(context.results)
        if spec.finds and spec.finds(table):
            click.get_current_context().exit(1)

    decorators = [_decorator(each, parameter) for each, parameter in query.parameters]
    decorators += [fleet_options] if indices else [worker_options] * spec.has_workers
    callback: Callable[..., Any] = click.pass_obj(run)
    for decorator in reversed([*decorators, format_option, output_option]):
        callback = decorator(callback)
    epilog = example(*(f"{name} {words}".strip() for words in spec.examples))
    return click.command(name.split()[-1], help=query.help, epilog=epilog)(callback)


def _decorator(each: inspect.Parameter, parameter: Parameter) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    if parameter.kind == "reading":
        return reading_options
    is_required = each.default is each.empty and each.kind != each.VAR_POSITIONAL
    if parameter.kind == "indices":
        return click.argument(each.name, nargs=-1, metavar="INDEX..." if is_required else "[INDEX]...")
    settings: dict[str, Any] = _SETTINGS[parameter.kind] | {"required": is_required, "metavar": parameter.metavar}
    if parameter.choices:
        settings["type"] = click.Choice(parameter.choices, case_sensitive=False)
    if each.default not in (each.empty, None):
        settings["default"] = each.default
    if parameter.is_argument:
        return click.argument(each.name, **settings)
    if each.default is True:
        settings |= {"default": False, "callback": lambda _context, _option, is_off: not is_off}
    text = parameter.help + " It may be repeated." * settings.get("multiple", False)
    return click.option(flag(each.name, is_off=each.default is True), each.name, help=text, **settings)
