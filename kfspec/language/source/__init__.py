"""From files to YAML nodes that know their place: encodings, limits and diagnostics."""
