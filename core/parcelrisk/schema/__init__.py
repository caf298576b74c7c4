"""The names and shapes of what a run stores, which its writers and readers share."""
