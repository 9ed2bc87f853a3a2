-- Format 1. Times are Unix seconds. The tables of results are made from their rows' fields.

-- The ECG of one device on one subject.
CREATE TABLE streams (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    subject TEXT NOT NULL,
    channels TEXT NOT NULL,        -- a JSON list
    first_t REAL,
    last_end REAL,
    longest_s REAL DEFAULT 0,      -- of any chunk; bounds the search for a time
    received REAL,                 -- when `last_end` last advanced, by the wall clock
    pace_s REAL DEFAULT 0,         -- how long the device takes between chunks
    offsets TEXT DEFAULT '[0.0]',  -- recent corrections of the device's clock, the newest first
    origin REAL,                   -- the time that `time_s` of results counts from
    judged_end REAL,
    judged_at REAL,
    stamp INTEGER DEFAULT 0,
    UNIQUE (subject, channels)
);

-- Samples, exactly as they came. Chunks may overlap.
CREATE TABLE chunks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    stream INTEGER NOT NULL,
    t REAL NOT NULL,
    device_t REAL,                 -- only if the device's clock was wrong and `t` corrects it
    digest INTEGER NOT NULL,
    count INTEGER NOT NULL,
    rate_hz REAL NOT NULL,
    unit TEXT NOT NULL,
    boot TEXT,
    first_index INTEGER,
    battery_percent REAL,
    lead_off TEXT,
    samples BLOB NOT NULL,
    UNIQUE (stream, digest)
);
CREATE INDEX chunks_by_time ON chunks (stream, t);

-- Impedance, mounting, and researchers' marks and notes.
CREATE TABLE observations (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    subject TEXT NOT NULL,
    kind TEXT NOT NULL,
    t REAL NOT NULL,
    digest INTEGER NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (subject, digest)
);
CREATE INDEX observations_by_time ON observations (subject, kind, t);

-- The version and settings behind results; `leads.basis` points here.
CREATE TABLE bases (id INTEGER PRIMARY KEY, subject TEXT, body TEXT, UNIQUE (subject, body));

-- Results summed over 60 s and 600 s, so that showing two days costs little.
CREATE TABLE lead_spans (
    stream INTEGER, span_s INTEGER, t INTEGER, channel TEXT,
    good_s INTEGER, fair_s INTEGER, poor_s INTEGER, missing_s INTEGER,
    snr_sum REAL, snr_count INTEGER, rate_sum REAL, rate_count INTEGER,
    PRIMARY KEY (stream, span_s, t, channel)
) WITHOUT ROWID;
CREATE TABLE electrode_spans (
    stream INTEGER, span_s INTEGER, t INTEGER, electrode TEXT,
    no_data_s INTEGER, off_s INTEGER, settling_s INTEGER,
    movement_s INTEGER, degraded_s INTEGER, stable_s INTEGER,
    ohm_sum REAL, ohm_count INTEGER,
    PRIMARY KEY (stream, span_s, t, electrode)
) WITHOUT ROWID;

-- Every version of every alert, and every attempt to tell someone.
CREATE TABLE alerts (
    id TEXT, version INTEGER, subject TEXT, raised REAL, open INTEGER, newest INTEGER, body TEXT,
    PRIMARY KEY (id, version)
);
CREATE INDEX alerts_newest ON alerts (open, raised) WHERE newest;
CREATE TABLE deliveries (
    alert TEXT, t REAL, recipient TEXT, reason TEXT, ok INTEGER,
    PRIMARY KEY (alert, t, recipient)
) WITHOUT ROWID;

-- Subjects who withdrew. Nothing more is stored under their ids.
CREATE TABLE erased (subject TEXT PRIMARY KEY);

-- Each agent's last heartbeat.
CREATE TABLE agents (name TEXT PRIMARY KEY, received REAL, body TEXT);

-- Messages that were turned away: counted for each topic, with the latest as an example.
CREATE TABLE refusals (
    topic TEXT PRIMARY KEY, subject TEXT, count INTEGER, t REAL, cause TEXT, payload BLOB
);
