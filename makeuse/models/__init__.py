"""The models that follow from balanced tables: national, interregional and at constant prices."""
