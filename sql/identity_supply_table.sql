-- Each commodity's row of the supply table, less its uses, at both valuations and from its parts.
WITH terms AS (
    SELECT commodity, 'basic' AS valuation, at_basic_prices AS value FROM supply
    UNION ALL
    SELECT input, 'basic', -value FROM use_basic WHERE purchaser NOT IN (SELECT code FROM supplying)
    UNION ALL
    SELECT commodity, 'purchasers', at_purchasers_prices FROM supply
    UNION ALL
    SELECT input, 'purchasers', -value FROM use_purchasers WHERE purchaser NOT IN (SELECT code FROM supplying)
    UNION ALL
    SELECT commodity, 'parts', unnest([
        output, imports, cif_fob, other_supply, margins, duties, vat, other_taxes, subsidies, -at_purchasers_prices
    ]) FROM supply
),
-- The balance holds to a share of a commodity's gross flows, which may nearly cancel in its supply.
sizes AS (
    SELECT commodity, sum(abs(value)) / 2 AS size FROM terms GROUP BY commodity
)
SELECT commodity || ' / ' || valuation AS line, sum(value) AS gap, any_value(size) AS size
FROM terms JOIN sizes USING (commodity)
WHERE commodity IN (SELECT commodity FROM supply)
GROUP BY line
ORDER BY line
