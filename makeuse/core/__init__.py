"""What every other folder shares: accounts, classifications, schemas, settings, findings and errors."""
