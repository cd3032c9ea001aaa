"""Exact real numbers, their enclosures, their text, and the formula parser."""
