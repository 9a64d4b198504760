"""The tables of a ledger, its format version, and the guard that keeps events from changing."""

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    func,
    inspect,
    literal_column,
    select,
)

from ledger.advice import Call, Option
from ledger.errors import MissingTables, Refused
from ledger.records import DATE_OFFSET, FORMAT_VERSION, REASON

EVENTS = "ledger_events"
EFFECTIVE_DATE = literal_column(f"substr(state, {DATE_OFFSET + 1}, 10)", LargeBinary)
HAS_REASON = {
    "sqlite": f"instr(state, x'{REASON.hex()}') > 0",
    "postgresql": f"position(decode('{REASON.hex()}', 'hex') in state) > 0",
}

_metadata = MetaData()
format_table = Table("ledger_format", _metadata, Column("version", Integer, nullable=False))
cache_table = Table(
    "ledger_cache",
    _metadata,
    Column("stream", String(32), primary_key=True),
    Column("kind", String(32), primary_key=True),
    Column("day", String(10), primary_key=True),
    Column("version", BigInteger, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

_FORMAT = select(format_table.c.version)
_MAY_RAISE = select(func.has_column_privilege(format_table.name, "version", "UPDATE"))

# The database keeps this index itself, so a day's events are found with no read model that could go stale.
_BY_DATE = f"CREATE INDEX {EVENTS}_by_date ON {EVENTS} (topic, originator_id, {EFFECTIVE_DATE}, originator_version)"
_WITH_REASON = f"CREATE INDEX {EVENTS}_with_reason ON {EVENTS} (originator_id, originator_version) WHERE "
_REFUSAL = "ledger events are append-only"
_GUARDS = {
    "sqlite": [
        *(
            f"CREATE TRIGGER {EVENTS}_no_{verb.lower()} BEFORE {verb} ON {EVENTS} "
            f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
            for verb in ("UPDATE", "DELETE")
        ),
        # REPLACE deletes without firing the delete trigger.
        f"CREATE TRIGGER {EVENTS}_no_replace BEFORE INSERT ON {EVENTS} "
        f"WHEN EXISTS (SELECT 1 FROM {EVENTS} WHERE id = NEW.id) OR EXISTS (SELECT 1 FROM {EVENTS} "
        "WHERE originator_id = NEW.originator_id AND originator_version = NEW.originator_version) "
        f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END",
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION ledger_refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$",
        f"CREATE TRIGGER {EVENTS}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {EVENTS} "
        "FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse_change()",
        # An ordinary trigger does not fire in a session whose replication role is replica.
        f"ALTER TABLE {EVENTS} ENABLE ALWAYS TRIGGER {EVENTS}_no_change",
    ],
}


def contains_ledger(connection: Connection, name: str) -> bool:
    """Whether the database contains a ledger that this release can open. An empty database is no error."""
    tables = inspect(connection).get_table_names()
    if format_table.name not in tables:
        if tables and connection.dialect.name == "sqlite":
            raise Refused(f"{name} is a database, but not a ledger. Give " + Option("db") + " another path.")
        return False
    version = connection.scalar(_FORMAT)
    if not isinstance(version, int) or EVENTS not in tables:
        raise MissingTables(f"{name} has lost its events or its format version. Restore the ledger from a pack.")
    if version > FORMAT_VERSION:
        raise Refused(
            f"{name} has format version {version}, and this release reads up to {FORMAT_VERSION}. Upgrade indexledger."
        )
    return True


def raise_format(connection: Connection, name: str) -> int:
    """Makes earlier releases refuse the ledger once this transaction commits, and gives the format that it had."""
    version = connection.scalar(_FORMAT)
    if version == FORMAT_VERSION:
        return FORMAT_VERSION
    contains_ledger(connection, name)  # A later release may have raised it since the ledger was opened.
    if connection.dialect.name == "postgresql" and not connection.scalar(_MAY_RAISE):
        raise Refused(
            f"{name} has format version {version}, and this role may not raise it to {FORMAT_VERSION}. "
            "The owner of its tables must run " + Call("upgrade") + " once. Nothing was recorded."
        )
    connection.execute(format_table.update().values(version=FORMAT_VERSION))
    return int(version or 0)


def create_ledger(connection: Connection, events: Table) -> None:
    events.create(connection)
    _metadata.create_all(connection)
    dialect = connection.dialect.name
    for statement in (_BY_DATE, _WITH_REASON + HAS_REASON[dialect], *_GUARDS[dialect]):
        connection.exec_driver_sql(statement)
    connection.execute(format_table.insert().values(version=FORMAT_VERSION))
