"""From survey returns to cells, in the tables' codes and units."""
