-- The annual spending of each row of `famex`, in the tables' units.
SELECT
    f.average
    * CASE f.period WHEN 'week' THEN coalesce(h.weekly_families, h.families) * 52 ELSE h.families END
    / (SELECT scale FROM units) AS value
FROM famex AS f
LEFT JOIN households AS h USING ("group")
ORDER BY f.position
