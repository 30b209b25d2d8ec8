"""Pages, figures and spreadsheets made from a result."""
