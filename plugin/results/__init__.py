"""Results as styled layers."""
