-- A row for each figure of a file that has a column for each item. Its columns arrive as q0, q1 and so on.
-- Zeros are left out, and missing figures kept.
SELECT record, CAST(substr(question, 2) AS INTEGER) AS question, value
FROM wide UNPIVOT INCLUDE NULLS (value FOR question IN (COLUMNS('^q[0-9]+$')))
WHERE value IS DISTINCT FROM 0
