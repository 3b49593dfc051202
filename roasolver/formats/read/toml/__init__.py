"""The TOML input, whose fields have names."""
