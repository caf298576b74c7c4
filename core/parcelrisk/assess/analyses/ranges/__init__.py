"""How far a run's totals can be trusted: their range, and what moves them."""
