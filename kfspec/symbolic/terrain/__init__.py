"""What codegen/terrain/ and the gait share: records and constants."""
