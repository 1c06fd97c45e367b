-- The rows that a later revision replaces. A subject is an establishment, or one of its items.
SELECT record
FROM revisions
JOIN (SELECT subject, max(revision) AS latest FROM revisions GROUP BY subject) USING (subject)
WHERE revision < latest
