"""Turn an agency's published files into a project."""
