"""The unipath graph is built from corrected reads and cleaned of errors."""
