-- Tables for a fleet's flow records. Run this on every server of a cluster that remote_servers calls "flowcensus":
--   clickhouse-client --host HOST --multiquery < schema.sql
-- Run it again to upgrade: it adds what is missing, and changes nothing that exists.
--
-- (probe, run, sequence) names a bin. All tables shard by it, so a bin's rows and their copies meet on one server,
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

-- TCP flows, as first written.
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

-- UDP flows, as first written. p_f is UDP's own, and p_p is 1.
CREATE TABLE IF NOT EXISTS flowcensus.udp_flows_local AS flowcensus.flows_local;

-- Flows of earlier bins, before and after they grew. Query them through flowcensus.corrections.
CREATE TABLE IF NOT EXISTS flowcensus.revisions_local
(
    probe String,
    run String,
    sequence UInt64,     -- Of the bin that holds the revision.
    start Int64,
    row UInt32,
    src String,
    dst String,
    sport UInt16,
    dport UInt16,
    first_us Int64,
    last_us Int64,
    packets UInt32,
    size UInt32,
    end String,
    bytes UInt64,
    exact UInt32,
    zone UInt32,
    ends_on_syn UInt8,
    protocol String,
    bin UInt64,          -- The sequence of the flow's own bin.
    flow UInt64,
    previous UInt64,
    p_f Float64,
    packets_before UInt32,
    size_before UInt32,
    bytes_before UInt64,
    ends_on_syn_before UInt8
)
ENGINE = ReplacingMergeTree()
PARTITION BY toYYYYMM(toDateTime(start, 'UTC'))
ORDER BY (probe, start, run, sequence, row);

CREATE TABLE IF NOT EXISTS flowcensus.bins AS flowcensus.bins_local
ENGINE = Distributed(flowcensus, flowcensus, bins_local, cityHash64(probe, run, sequence));

CREATE TABLE IF NOT EXISTS flowcensus.flows AS flowcensus.flows_local
ENGINE = Distributed(flowcensus, flowcensus, flows_local, cityHash64(probe, run, sequence));

CREATE TABLE IF NOT EXISTS flowcensus.udp_flows AS flowcensus.udp_flows_local
ENGINE = Distributed(flowcensus, flowcensus, udp_flows_local, cityHash64(probe, run, sequence));

CREATE TABLE IF NOT EXISTS flowcensus.revisions AS flowcensus.revisions_local
ENGINE = Distributed(flowcensus, flowcensus, revisions_local, cityHash64(probe, run, sequence));

-- What revisions add to any sum over flows that is weighted by 1 / p_f. A revision takes its flow out as it was, and
-- puts it in as it is, both at the revision's own 1 / p_f; so a state that is revised again has the difference of two
-- such weights. sequence, start, method and p_p are those of the flow's own bin.
--
-- A flow's revisions are passed over if that bin, or the first of them, is not loaded. A later gap is bridged.
CREATE VIEW IF NOT EXISTS flowcensus.corrections AS
SELECT
    probe, run, bin AS sequence, start, method, if(protocol = 'udp', 1, bin_p_p) AS p_p,
    protocol, src, dst, sport, dport, zone, first_us, weight,
    state.1 AS packets, state.2 AS size, state.3 AS bytes, state.4 AS ends_on_syn
FROM
(
    SELECT *
    FROM
    (
        SELECT
            probe, run, bin, protocol, src, dst, sport, dport, zone, first_us,
            arraySort(groupArray((sequence, 1 / p_f, (packets, size, bytes, ends_on_syn)))) AS steps,
            argMin((packets_before, size_before, bytes_before, ends_on_syn_before), sequence) AS first_state
        FROM flowcensus.revisions FINAL
        WHERE (probe, run, sequence) IN (SELECT probe, run, sequence FROM flowcensus.bins_local)
        GROUP BY probe, run, bin, protocol, flow, src, dst, sport, dport, zone, first_us
        HAVING min(previous) = bin
    )
    ANY INNER JOIN (SELECT probe, run, sequence AS bin, start, method, p_p AS bin_p_p FROM flowcensus.bins)
        USING (probe, run, bin)
)
ARRAY JOIN
    arrayConcat([first_state], arrayMap(step -> step.3, steps)) AS state,
    arrayMap((came, went) -> came - went,
             arrayPushFront(arrayMap(step -> step.2, steps), 0),
             arrayPushBack(arrayMap(step -> step.2, steps), 0)) AS weight
WHERE weight != 0;
