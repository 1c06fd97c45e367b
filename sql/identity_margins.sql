-- For each supplier of margins or receiver of taxes: what was removed on its behalf, less what its row gained.
WITH terms AS (
    SELECT c.goes_to AS line, m.value
    FROM margins AS m
    JOIN codes AS c ON c.dimension = 'margins' AND c.code = m.margin
    UNION ALL
    SELECT input, -value FROM use
    UNION ALL
    SELECT input, value FROM use_purchasers
    UNION ALL
    SELECT commodity, -value FROM margins
    UNION ALL
    -- A supplier with no cells at all still has its line.
    SELECT goes_to, 0 FROM codes WHERE dimension = 'margins'
)
SELECT line, sum(value) AS gap, sum(abs(value)) / 2 AS size
FROM terms
WHERE line IN (SELECT goes_to FROM codes WHERE dimension = 'margins')
GROUP BY line
ORDER BY line
