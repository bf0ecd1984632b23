"""The curation editor: edits applied to a result, and what its saved model says of them."""
