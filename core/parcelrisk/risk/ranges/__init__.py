"""Totals under other assumptions, from sums by kind of building and intensity."""
