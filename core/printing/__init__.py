"""One `Document`, printed as PDF and HTML in each language."""
