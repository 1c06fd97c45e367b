-- Each purchase by the year. A missing one takes the weighted mean of its item's rows: in the household's income
-- group if three there have an amount, and otherwise in the whole sample.
-- `spread` is the value for the variance. It stretches the donors' deviations by the response rate, as the mean
-- rests on them alone.
WITH annual AS (
    SELECT p."row", p.item, h."group", h.weight, p.value * p.times AS value
    FROM purchases AS p
    JOIN households AS h USING (household)
),
donors AS (
    SELECT
        item,
        "group",
        sum(value * weight) / sum(weight) FILTER (value IS NOT NULL) AS mean,
        sum(weight) FILTER (value IS NOT NULL) / sum(weight) AS response
    FROM annual
    GROUP BY GROUPING SETS ((item, "group"), (item))
    HAVING count(value) >= 3 OR "group" IS NULL
)
SELECT
    a."row",
    coalesce(a.value, own.mean, whole.mean) AS annual,
    coalesce(
        own.mean + coalesce(a.value - own.mean, 0) / own.response,
        whole.mean + coalesce(a.value - whole.mean, 0) / whole.response
    ) AS spread
FROM annual AS a
LEFT JOIN donors AS own ON own.item = a.item AND own."group" = a."group"
JOIN donors AS whole ON whole.item = a.item AND whole."group" IS NULL
ORDER BY a."row"
