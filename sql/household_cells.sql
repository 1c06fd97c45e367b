-- Each household's amounts a year in each cell, through the concordance. `top` is the row of its largest item there.
SELECT
    a.household,
    s.cell,
    sum(a.annual * s.share) AS annual,
    sum(a.spread * s.share) AS spread,
    sum(a.imputed * s.share) AS imputed,
    arg_max(a."row", abs(a.annual * s.share)) AS top
FROM amounts AS a
JOIN shares AS s ON s.item = a.counted_as
GROUP BY ALL
ORDER BY ALL
