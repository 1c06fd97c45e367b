-- Each household's amount of each item, with the place of its largest purchase.
SELECT
    household,
    item,
    sum(annual) AS annual,
    sum(spread) AS spread,
    coalesce(sum(annual) FILTER (value IS NULL), 0) AS imputed,
    sum(reported) AS reported,
    sum(annual / times) AS used,
    max(rule) AS rule,
    arg_max(period, abs(annual)) AS period,
    arg_max(file, abs(annual)) AS file,
    arg_max(line, abs(annual)) AS line
FROM purchases
GROUP BY ALL
ORDER BY household, item
