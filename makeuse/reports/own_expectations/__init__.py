"""The expectations that users write in their project: reading them, choosing their rows, wording their failures."""
