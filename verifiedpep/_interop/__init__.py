"""Problems that come from elsewhere, or go there: PEPit models and SDPA files."""
