"""A region's project from a nation's tables and the sizes of the region's industries."""
