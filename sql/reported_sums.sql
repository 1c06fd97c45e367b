-- Each question's figures as they were reported, summed by what became of their rows.
SELECT
    question,
    fate,
    coalesce(fsum(value), 0) AS value,
    count(*) FILTER (value <> 0) AS figures,
    count(*) FILTER (value IS NULL) AS missing
FROM figures
GROUP BY ALL
