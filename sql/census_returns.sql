-- Business returns by enterprise, industry, flow and input.
SELECT
    r.enterprise,
    r.industry,
    r.flow,
    s.input,
    sum(r.value * s.share) AS value,
    sum(r.own * s.share) AS own,
    sum(r.imputed * s.share) AS imputed
FROM items AS r
JOIN shares AS s ON s.owner = r.industry AND s.item = r.item AND s.bought = (r.flow = 'purchases')
GROUP BY ALL
ORDER BY ALL
