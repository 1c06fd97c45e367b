"""Balance a year's estimates into Make and Use tables, and account for every move."""
