"""The search. Nothing here is trusted: a bug costs digits, never truth."""
