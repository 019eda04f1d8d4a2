"""Reading and writing text files: encodings, TOML and JSON, and the line of each value."""
