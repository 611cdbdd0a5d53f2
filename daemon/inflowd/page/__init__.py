"""The page and the reports: facts are gathered, made into figures, and set in templates."""
