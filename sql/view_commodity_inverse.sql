-- The open model's commodity-by-commodity total requirements, worked out from `impact` when asked for.
-- region: The region.
-- year: The reference year.
-- commodity: The commodity.
-- driver: The commodity of which domestic industries deliver one unit to final demand.
-- value: The domestic output required.
WITH outputs AS (
    SELECT region, year, industry, sum(value) AS output FROM make GROUP BY ALL
), inputs AS (
    SELECT f.region, f.year, f.commodity, o.industry, f.value / o.output AS coefficient
    FROM regional_flows f JOIN outputs o ON f.region = o.region AND f.year = o.year AND f.purchaser = o.industry
    WHERE o.output <> 0
), terms AS (
    SELECT region, year, inputs.commodity, impact.commodity AS driver, coefficient * impact.value AS value
    FROM inputs JOIN impact USING (region, year, industry)
    UNION ALL
    SELECT region, year, code, code, 1.0
    FROM codes ANTI JOIN idle_codes USING (region, year, dimension, code)
    WHERE dimension = 'commodities'
        AND (kind <> 'fictive' OR (region, year, code) IN (SELECT (region, year, commodity) FROM impact))
)
SELECT region, year, commodity, driver, sum(value) AS value FROM terms GROUP BY ALL
