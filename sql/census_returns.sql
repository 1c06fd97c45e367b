-- Census returns by enterprise, industry, flow and input.
-- Sums are ordered so that the order of the extract's rows cannot change the last digit.
SELECT
    coalesce(nullif(r.enterprise, ''), r.establishment) AS enterprise,
    r.industry,
    r.flow,
    s.input,
    sum(r.value * s.share ORDER BY r.value * s.share) AS value,
    sum(r.own * s.share ORDER BY r.own * s.share) AS own,
    sum(r.imputed * s.share ORDER BY r.imputed * s.share) AS imputed
FROM manufactures AS r
JOIN shares AS s ON s.owner = r.industry AND s.item = r.item AND s.bought = (r.flow = 'purchases')
GROUP BY ALL
ORDER BY ALL
