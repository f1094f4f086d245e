"""Reading and writing results folders, and the user's exclusions."""
