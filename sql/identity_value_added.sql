-- Each industry's value added less its incomes, and less what its purchases leave of its output.
-- Then value added, with the other primary inputs at basic prices, less final expenditure.
WITH terms AS (
    SELECT industry || ' / incomes' AS line, unnest([
        output, -intermediate, -labour_income, -production_taxes, -fixed_capital_consumption, -surplus
    ]) AS value FROM value_added
    UNION ALL
    SELECT industry || ' / production', unnest([output, -intermediate, -value]) FROM value_added
    UNION ALL
    SELECT 'GDP', value FROM value_added
    UNION ALL
    SELECT 'GDP', value FROM use_basic WHERE input IN (SELECT code FROM primary_inputs)
    UNION ALL
    SELECT 'GDP', -value FROM industry_incomes
    UNION ALL
    SELECT 'GDP', -value FROM use_purchasers WHERE purchaser IN (SELECT code FROM categories)
)
SELECT line, sum(value) AS gap, sum(abs(value)) / 2 AS size FROM terms GROUP BY line ORDER BY line
