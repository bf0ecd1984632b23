"""The scaffolding methods, one package each. A method turns a layout and contacts into a new layout."""
