"""What a program can rely on: commands, options, Python signatures, routes and columns, as plain data.

`python -m tests.promises.interface FILE` writes it. Do that once for each release, and never again.
"""

import importlib
import inspect
import json
import shutil
import sys
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

from commands import Ledger
from commands.cli import indexledger
from commands.readers.options import ReadOptions
from commands.web import pages as explorer
from tests.commands.web.conftest import serving

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
PATHS = [
    *("indices", "status", "indices/PICK/selection?on=2024-01-02", "indices/PICK/schedule"),
    *(
        f"indices/ACTS/{path}"
        for group in (
            "adjustments changes check corrections editions impact levels log log/3 members milestones notices",
            "performance proposals restatements status composition?on=2024-01-04 countries?on=2024-01-04",
            "explain?on=2024-01-04 corrected-closes?instrument=A weights?instrument=A history/prices?on=2024-01-03",
            "facts/prices impact?by_correction=true impact?compositions=true",
        )
        for path in group.split()
    ),
]
COMMAND_LINES = [
    *("list", "selection PICK --on 2024-01-02", "schedule PICK", "holders A --on 2024-01-04", "verify ACTS"),
    *(
        f"{name} ACTS"
        for name in ("levels", "adjustments", "members", "changes", "check", "impact", "proposals", "log")
    ),
    *(f"{name} ACTS --on 2024-01-04" for name in ("composition", "explain", "composition --pending")),
    *(f"facts ACTS {kind}" for kind in ("instruments", "prices", "fx", "taxes", "actions", "compositions", "holidays")),
    *("facts PICK universe", "log ACTS 3", "log ACTS --history levels --on 2024-01-03"),
    *("impact ACTS --by-correction", "impact ACTS --compositions"),
]


def commands():
    context = click.Context(indexledger)
    named = {name: indexledger.get_command(context, name) for name in indexledger.list_commands(context)}
    return {name: _command(command) for name, command in ({"": indexledger} | named).items()}


def _command(command):
    arguments = [_parameter(each) for each in command.params if isinstance(each, click.Argument)]
    options = {
        spelling: _parameter(each)
        for each in command.params
        if isinstance(each, click.Option)
        for spelling in (*each.opts, *each.secondary_opts)
    }
    return {"positional": arguments, "named": options}


def _parameter(parameter):
    default = parameter.default
    return {
        "required": parameter.required,
        "takes": "nothing" if getattr(parameter, "is_flag", False) else "a value",
        "many": parameter.multiple or parameter.nargs != 1,
        "choices": sorted(map(str, getattr(parameter.type, "choices", ()))),
        "default": default if type(default) in (str, int, float) else None,
        "variable": parameter.envvar,
    }


def exports():
    """Each package's public names, with the public classes that each one derives from."""
    packages = {name: importlib.import_module(name) for name in ("ledger", "projections", "commands")}
    public = {f"{name}.{each}": getattr(module, each) for name, module in packages.items() for each in module.__all__}
    classes = {name: kind for name, kind in public.items() if inspect.isclass(kind)}
    return {
        name: sorted(other for other, base in classes.items() if name in classes and issubclass(kind, base))
        for name, kind in public.items()
    }


def methods():
    members = inspect.getmembers(Ledger, callable)
    return {name: _signature(method) for name, method in members if name == "__init__" or not name.startswith("_")}


def _signature(method):
    positional, named = [], {}
    for each in list(inspect.signature(method).parameters.values())[1:]:
        many = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        described = {"required": each.default is each.empty and not many, "many": many}
        if each.default is not each.empty:
            described["default"] = repr(each.default)
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD, each.VAR_POSITIONAL):
            positional.append(described if many else described | {"name": each.name})
        if each.kind not in (each.POSITIONAL_ONLY, each.VAR_POSITIONAL):
            named["**" if many else each.name] = described
    return {"positional": positional, "named": named}


def routes(client):
    described = client.get("/openapi.json").json()
    return {
        f"{verb.upper()} {path}": {
            "positional": [],
            "named": {
                each["name"]: {"required": each["required"], "default": each["schema"].get("default")}
                for each in operation.get("parameters", ())
            },
        }
        for path, operations in described["paths"].items()
        for verb, operation in operations.items()
    }


def pages():
    """The explorer's pages, which people link to."""
    return {route.path: _route(route) for route in explorer.router.routes}


def _route(route):
    named = {each.alias: {"required": each.field_info.is_required()} for each in route.dependant.query_params}
    return {"positional": [], "named": named}


def columns(client, db):
    """The columns of each answer, through each front door."""
    heads = {f"GET {path}": client.get(f"/api/v1/{path}{'&' if '?' in path else '?'}format=csv").text for path in PATHS}
    for line in COMMAND_LINES:
        heads[line] = CliRunner().invoke(indexledger, ["--db", str(db), *line.split(), "--format", "csv"]).stdout
    return {name: text.partition("\n")[0].split(",") for name, text in heads.items()}


def results(db):
    """The attributes of what the Python methods return, and the keywords with which they read files."""
    book = Ledger(db, actor="auditor")
    returned = {
        "run": book.run("PICK", dry_run=True),
        "restate": book.restate("PICK", reason="a trial", dry_run=True),
        "verify": book.verify("PICK")[0],
    }
    found = {name: [each for each in dir(value) if not each.startswith("_")] for name, value in returned.items()}
    return found | {"reading": list(vars(ReadOptions())), "attrs": list(book.levels("PICK").attrs)}


def interface():
    with tempfile.TemporaryDirectory() as folder:
        db = shutil.copy(FIXTURES / "format-1.db", Path(folder) / "ledger.db")
        with serving(db) as client:
            doors = {"indexledger": commands(), "Ledger": methods(), "API": routes(client), "page": pages()}
            return {
                "calls": {f"{door} {name}": call for door, calls in doors.items() for name, call in calls.items()},
                "names": exports() | results(db),
                "columns": columns(client, db),
            }


if __name__ == "__main__":
    sections = (
        f'"{title}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n}"
        for title, entries in interface().items()
    )
    Path(sys.argv[1]).write_text("{" + ",\n".join(sections) + "}\n")
