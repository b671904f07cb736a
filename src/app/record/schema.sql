-- Times are Unix seconds, and days are text such as 2025-06-30. docs/record.md describes each table.

CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    command TEXT NOT NULL,
    recorded_at INTEGER NOT NULL,
    version TEXT NOT NULL,
    settings TEXT NOT NULL
) STRICT;

CREATE TABLE inputs (
    run INTEGER NOT NULL REFERENCES runs,
    file TEXT NOT NULL,
    sha256 TEXT NOT NULL
) STRICT;

CREATE TABLE alerts (
    run INTEGER NOT NULL REFERENCES runs,
    code TEXT NOT NULL,
    site TEXT,
    message TEXT NOT NULL
) STRICT;

-- A name gets its number once, so that the long tables stay small.
CREATE TABLE assets (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    UNIQUE (kind, name)
) STRICT;

CREATE TABLE bids (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    day TEXT NOT NULL,
    auction TEXT NOT NULL,
    time INTEGER NOT NULL,
    end INTEGER NOT NULL,
    step_minutes INTEGER NOT NULL,
    bidding_zone TEXT,
    currency TEXT,
    strategy TEXT NOT NULL,
    model TEXT NOT NULL,
    grid_limit_mw REAL
) STRICT;
CREATE INDEX bids_by_day ON bids (day, auction);

CREATE TABLE promises (
    bid INTEGER PRIMARY KEY REFERENCES bids,
    expected_revenue REAL,
    revenue_p10 REAL,
    revenue_p90 REAL,
    expected_imbalance_cost REAL,
    risk_basis TEXT NOT NULL,
    var REAL,
    cvar REAL
) STRICT;

CREATE TABLE sites (
    bid INTEGER NOT NULL REFERENCES bids,
    asset INTEGER NOT NULL REFERENCES assets,
    owner TEXT,
    fee REAL NOT NULL,
    curtailable REAL NOT NULL,
    marginal_cost REAL NOT NULL,
    subsidy REAL NOT NULL,
    no_subsidy_at_negative_prices INTEGER NOT NULL,
    limit_price REAL NOT NULL,
    grid_limit_mw REAL
) STRICT;
CREATE INDEX sites_by_bid ON sites (bid);

CREATE TABLE batteries (
    bid INTEGER NOT NULL REFERENCES bids,
    asset INTEGER NOT NULL REFERENCES assets,
    mw REAL NOT NULL,
    mwh REAL NOT NULL,
    efficiency REAL NOT NULL,
    wear REAL NOT NULL,
    grid_charging INTEGER NOT NULL,
    least_mwh REAL NOT NULL,
    most_mwh REAL NOT NULL,
    cycles REAL,
    start_mwh REAL NOT NULL,
    expected_profit REAL,
    reserve_minutes REAL NOT NULL
) STRICT;
CREATE INDEX batteries_by_bid ON batteries (bid);

CREATE TABLE battery_plans (
    bid INTEGER NOT NULL REFERENCES bids,
    asset INTEGER NOT NULL REFERENCES assets,
    time INTEGER NOT NULL,
    charge_mw REAL NOT NULL,
    discharge_mw REAL NOT NULL,
    stored_mwh REAL NOT NULL,
    absorbs_imbalance INTEGER NOT NULL,
    spill_mw REAL NOT NULL,
    reserved_up_mw REAL NOT NULL,
    reserved_down_mw REAL NOT NULL,
    PRIMARY KEY (bid, asset, time)
) STRICT, WITHOUT ROWID;

CREATE TABLE products (
    bid INTEGER NOT NULL REFERENCES bids,
    time INTEGER NOT NULL,
    end INTEGER NOT NULL,
    expected_price REAL,
    price_p10 REAL,
    price_p90 REAL,
    chance_negative REAL,
    PRIMARY KEY (bid, time)
) STRICT, WITHOUT ROWID;

-- Steps of no volume are left out.
CREATE TABLE orders (
    bid INTEGER NOT NULL REFERENCES bids,
    time INTEGER NOT NULL,
    asset INTEGER NOT NULL REFERENCES assets,
    step INTEGER NOT NULL,
    limit_price REAL,
    mw REAL NOT NULL,
    PRIMARY KEY (bid, time, asset, step)
) STRICT, WITHOUT ROWID;

CREATE TABLE intraday_terms (
    bid INTEGER PRIMARY KEY REFERENCES bids,
    fee REAL NOT NULL
) STRICT;

-- The price below which an intraday auction stops a site. One without a row runs at any price.
CREATE TABLE stop_limits (
    bid INTEGER NOT NULL REFERENCES bids,
    time INTEGER NOT NULL,
    end INTEGER NOT NULL,
    asset INTEGER NOT NULL REFERENCES assets,
    price REAL NOT NULL,
    PRIMARY KEY (bid, time, asset)
) STRICT, WITHOUT ROWID;

-- Whole watts take half the room of floating-point megawatts, in the longest table.
CREATE TABLE forecasts (
    bid INTEGER NOT NULL REFERENCES bids,
    asset INTEGER NOT NULL REFERENCES assets,
    time INTEGER NOT NULL,
    point_w INTEGER,
    mean_w INTEGER NOT NULL,
    p10_w INTEGER NOT NULL,
    p50_w INTEGER NOT NULL,
    p90_w INTEGER NOT NULL,
    PRIMARY KEY (bid, asset, time)
) STRICT, WITHOUT ROWID;

CREATE TABLE clearings (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    bid INTEGER NOT NULL REFERENCES bids,
    source TEXT NOT NULL
) STRICT;
CREATE INDEX clearings_by_bid ON clearings (bid);

CREATE TABLE prices (
    clearing INTEGER NOT NULL REFERENCES clearings,
    time INTEGER NOT NULL,
    end INTEGER NOT NULL,
    price REAL NOT NULL,
    PRIMARY KEY (clearing, time)
) STRICT, WITHOUT ROWID;

-- An asset that neither offered nor sold has no row.
CREATE TABLE trades (
    clearing INTEGER NOT NULL REFERENCES clearings,
    time INTEGER NOT NULL,
    asset INTEGER NOT NULL REFERENCES assets,
    offered_mw REAL NOT NULL,
    sold_mw REAL NOT NULL,
    PRIMARY KEY (clearing, time, asset)
) STRICT, WITHOUT ROWID;

CREATE TABLE stops (
    clearing INTEGER NOT NULL REFERENCES clearings,
    time INTEGER NOT NULL,
    asset INTEGER NOT NULL REFERENCES assets,
    running REAL NOT NULL,
    PRIMARY KEY (clearing, time, asset)
) STRICT, WITHOUT ROWID;

CREATE TABLE nominations (
    run INTEGER NOT NULL REFERENCES runs,
    day TEXT NOT NULL,
    revision INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    sha256 TEXT NOT NULL
) STRICT;
CREATE INDEX nominations_by_day ON nominations (day);

-- Each auction's latest bid, with its latest clearing.
CREATE VIEW current_bids AS
SELECT bids.*, (SELECT max(id) FROM clearings WHERE bid = bids.id) AS clearing
FROM bids
WHERE id = (SELECT max(id) FROM bids AS later WHERE later.day = bids.day AND later.auction = bids.auction);

CREATE VIEW current_orders AS
SELECT day, auction, kind, name, orders.time, products.end, limit_price, mw
FROM current_bids
JOIN orders ON orders.bid = current_bids.id
JOIN products ON products.bid = orders.bid AND products.time = orders.time
JOIN assets ON assets.id = orders.asset;

CREATE VIEW current_trades AS
SELECT day, auction, kind, name, trades.time, prices.end, offered_mw, sold_mw, price
FROM current_bids
JOIN trades ON trades.clearing = current_bids.clearing
JOIN prices ON prices.clearing = trades.clearing AND prices.time = trades.time
JOIN assets ON assets.id = trades.asset;

CREATE VIEW current_forecasts AS
SELECT day, auction, kind, name, forecasts.time, point_w / 1e6 AS point_mw, mean_w / 1e6 AS mean_mw,
    p10_w / 1e6 AS p10_mw, p50_w / 1e6 AS p50_mw, p90_w / 1e6 AS p90_mw
FROM current_bids
JOIN forecasts ON forecasts.bid = current_bids.id
JOIN assets ON assets.id = forecasts.asset;
