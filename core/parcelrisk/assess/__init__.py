"""Turns checked inputs into results and totals."""
