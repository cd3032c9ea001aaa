"""Methods designed from a performance estimation problem, and then certified as written."""
