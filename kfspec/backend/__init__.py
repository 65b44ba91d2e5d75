"""From CasADi graphs to a cached C library."""
