from tests.store.databases import db, either, postgres  # noqa: F401 (fixtures)
