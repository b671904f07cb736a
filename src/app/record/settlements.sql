
-- One row for each run of `settle` and each day that it settled.
CREATE TABLE settlements (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    day TEXT NOT NULL
) STRICT;
CREATE INDEX settlements_by_day ON settlements (day);

-- The battery that all the sites share has no site.
CREATE TABLE statement_lines (
    settlement INTEGER NOT NULL REFERENCES settlements,
    site TEXT,
    owner TEXT,
    sold_mwh REAL NOT NULL,
    delivered_mwh REAL NOT NULL,
    day_ahead_revenue REAL NOT NULL,
    intraday_revenue REAL NOT NULL,
    balancing_revenue REAL NOT NULL,
    subsidy REAL NOT NULL,
    charge REAL NOT NULL,
    fee REAL NOT NULL,
    is_estimate INTEGER NOT NULL
) STRICT;
CREATE INDEX statement_lines_by_settlement ON statement_lines (settlement);

-- Each day's lines in its latest settlement.
CREATE VIEW current_statement_lines AS
SELECT day, recorded_at, statement_lines.*
FROM settlements
JOIN runs ON runs.id = settlements.run
JOIN statement_lines ON statement_lines.settlement = settlements.id
WHERE settlements.id = (SELECT max(id) FROM settlements AS later WHERE later.day = settlements.day);
