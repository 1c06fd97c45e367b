-- For each commodity: how far its purchases' layers are from adding up, and from the two Use tables.
WITH terms AS (
    SELECT commodity, purchaser, 'sum' AS part, unnest([
        at_basic_prices, margins, duties, vat, other_taxes, subsidies, -at_purchasers_prices
    ]) AS value FROM use_layers
    UNION ALL
    SELECT commodity, purchaser, 'basic', at_basic_prices FROM use_layers
    UNION ALL
    SELECT input, purchaser, 'basic', -value FROM use_basic
    UNION ALL
    SELECT commodity, purchaser, 'purchasers', at_purchasers_prices FROM use_layers
    UNION ALL
    SELECT input, purchaser, 'purchasers', -value FROM use_purchasers
),
cells AS (
    SELECT commodity, abs(sum(value)) AS gap, sum(abs(value)) / 6 AS size FROM terms GROUP BY commodity, purchaser, part
)
SELECT commodity AS line, coalesce(sum(gap), 0) AS gap, coalesce(sum(size), 0) AS size
FROM supply LEFT JOIN cells USING (commodity)
GROUP BY line
ORDER BY line
