-- Weighted returns by enterprise, industry, flow and item.
-- The lines arrive in one order whatever the file's, so the last digit never changes.
-- Owners are needed only for disclosure, and to net an enterprise's changes in inventories.
SELECT
    CASE WHEN (SELECT by_owner FROM options) OR r.flow = 'inventory_change' THEN p.owner ELSE '' END AS enterprise,
    p.industry,
    r.flow::VARCHAR AS flow,
    r.item::VARCHAR AS item,
    sum(r.used * r.flow_weight * p.weight) AS value,
    sum(r.used) AS own,
    sum(CASE WHEN r.imputed THEN r.used ELSE 0 END) AS imputed,
    sum(abs(r.used * r.flow_weight * p.weight)) AS size,
    min(r.line) AS line
FROM lines AS r
JOIN plants AS p ON p.establishment = r.establishment::VARCHAR
WHERE r.used IS NOT NULL
GROUP BY ALL
ORDER BY ALL
