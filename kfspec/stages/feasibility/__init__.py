"""Whether behaviors got what they asked for."""
