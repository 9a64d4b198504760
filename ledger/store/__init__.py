"""The database: SQLite or PostgreSQL, through eventsourcing and SQLAlchemy."""
