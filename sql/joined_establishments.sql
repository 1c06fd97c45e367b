-- Every establishment of a survey's files, in the order in which they first appear, with where that is.
-- It is a full join, so none is lost. `entries` has each establishment once for each table that has it.
SELECT establishment, min(source) AS source, arg_min(record, source) AS record
FROM entries
GROUP BY establishment
ORDER BY source, record
