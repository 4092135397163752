-- Tables for a fleet's flow records. Run this on every server of a cluster that remote_servers calls "flowcensus":
--   clickhouse-client --host HOST --multiquery < schema.sql
--
-- (probe, run, sequence) names a bin. Both tables shard by it, so a bin's rows and their copies meet on one server,
-- where FINAL and merges leave one of each.

CREATE DATABASE IF NOT EXISTS flowcensus;

-- The loader adds a bin here after all its flows, so a bin that is here is whole.
CREATE TABLE IF NOT EXISTS flowcensus.bins_local
(
    probe String,
    run String,
    sequence UInt64,
    start Int64,         -- Epoch seconds.
    seconds Int64,
    covered Float64,
    partial UInt8,
    method String,
    p_f Float64,
    p_p Float64,
    packets UInt64,
    tcp UInt64,
    syn UInt64,
    flows UInt64,
    dropped_nic UInt64,
    dropped_ring UInt64
)
ENGINE = ReplacingMergeTree()
ORDER BY (probe, start, run, sequence);

CREATE TABLE IF NOT EXISTS flowcensus.flows_local
(
    probe String,
    run String,
    sequence UInt64,
    start Int64,
    method String,
    p_f Float64,
    p_p Float64,
    row UInt32,          -- The flow's place in its file, from 1.
    src String,
    dst String,
    sport UInt16,
    dport UInt16,
    first_us Int64,      -- Epoch microseconds.
    last_us Int64,
    packets UInt32,
    size UInt32,
    end String,
    bytes UInt64,
    exact UInt32,        -- 0 unless it is an audit flow.
    zone UInt32,
    ends_on_syn UInt8
)
ENGINE = ReplacingMergeTree()
PARTITION BY toYYYYMM(toDateTime(start, 'UTC'))
ORDER BY (probe, start, run, sequence, row);

CREATE TABLE IF NOT EXISTS flowcensus.bins AS flowcensus.bins_local
ENGINE = Distributed(flowcensus, flowcensus, bins_local, cityHash64(probe, run, sequence));

CREATE TABLE IF NOT EXISTS flowcensus.flows AS flowcensus.flows_local
ENGINE = Distributed(flowcensus, flowcensus, flows_local, cityHash64(probe, run, sequence));
