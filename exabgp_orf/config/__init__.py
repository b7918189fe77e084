"""orf.toml and the prefix-list files that it names."""
