-- Each group's weighted spending a year under each heading. `members` has each household's weight in each group,
-- and whether it is `sampled` in that group or only spread over it.
WITH own AS (
    SELECT a.household, h.heading, sum(a.annual) AS annual, sum(a.imputed) AS imputed
    FROM amounts AS a
    JOIN headings AS h USING (item)
    GROUP BY ALL
)
SELECT
    m."group",
    own.heading AS item,
    sum(own.annual * m.weight) AS total,
    sum(own.imputed * m.weight) AS imputed,
    count(*) FILTER (m.sampled AND own.annual <> 0) AS buyers
FROM own
JOIN members AS m USING (household)
GROUP BY ALL
ORDER BY ALL
