"""A whole inspection: every measure on one corridor, the findings and the verdict, and the report."""
