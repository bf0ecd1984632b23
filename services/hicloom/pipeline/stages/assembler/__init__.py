"""The stages that assemble short reads into a draft."""
