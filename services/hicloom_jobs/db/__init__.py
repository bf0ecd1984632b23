"""The database: its tables, its transactions, and the accounts, events and results that it records."""
