
-- One row for each run of `steer`. Without a forecast it has no prices, and `fallback` says why.
CREATE TABLE steerings (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    time INTEGER NOT NULL,
    end INTEGER NOT NULL,
    expected_surplus_price REAL,
    expected_shortfall_price REAL,
    fallback TEXT
) STRICT;
CREATE INDEX steerings_by_time ON steerings (time);

-- A plant has a cap and a firm share, and a battery a power. A plant that runs freely has no row.
CREATE TABLE setpoints (
    steering INTEGER NOT NULL REFERENCES steerings,
    asset INTEGER NOT NULL REFERENCES assets,
    cap_mw REAL,
    firm_share REAL,
    power_mw REAL,
    PRIMARY KEY (steering, asset)
) STRICT, WITHOUT ROWID;

-- Each period's latest run of `steer`.
CREATE VIEW current_steerings AS
SELECT * FROM steerings
WHERE id = (SELECT max(id) FROM steerings AS later WHERE later.time = steerings.time);

CREATE VIEW current_setpoints AS
SELECT time, end, kind, name, cap_mw, firm_share, power_mw
FROM current_steerings
JOIN setpoints ON setpoints.steering = current_steerings.id
JOIN assets ON assets.id = setpoints.asset;
