"""An office's own survey files, read as `surveys/<name>.toml` describes them."""
