-- The rows of `amounts` that weigh most in each cell.
SELECT s.cell, a."row", s.share, a.annual * a.weight * s.share AS value
FROM amounts AS a
JOIN shares AS s ON s.item = a.counted_as
WHERE a.annual <> 0
QUALIFY row_number() OVER (PARTITION BY s.cell ORDER BY abs(a.annual * a.weight * s.share) DESC, a."row") <= 10
ORDER BY ALL
