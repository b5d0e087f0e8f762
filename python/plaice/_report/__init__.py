"""A result as HTML: a page of its own, or a table in a notebook."""
