"""Jobs: validated settings, read from TOML."""
