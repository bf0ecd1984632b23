"""Users' files as streams, text and typed tables, with one module for each format."""
