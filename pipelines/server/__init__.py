"""The processes behind `makeuse ui`."""
