"""Pure computation: no HTTP, database, queue, calendar clock or settings."""
