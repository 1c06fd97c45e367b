"""Trade between regions and the interregional model."""
