from tests.ledger.store.databases import db, either, postgres  # noqa: F401 (fixtures)
