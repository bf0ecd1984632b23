"""The read mapper: it finds where a read lies and whether that place is unique, and makes no base alignment."""
