"""From a certificate to a proof that one can read, and to the function that attains the bound."""
