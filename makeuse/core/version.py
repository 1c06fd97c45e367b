"""The product's version, and the version of what it writes to disk."""

VERSION = "0.6.0"

# Raise it, and add a migration, when an earlier project, ledger or warehouse would no longer open unchanged.
FORMAT_VERSION = 1
