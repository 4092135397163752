-- The share of whole TCP flows of each size or more, from 1 to 1000 packets, by Dual Sampling's plain estimator:
--   clickhouse-client < ccdf.sql
-- For UDP, write flowcensus.udp_flows for flowcensus.flows, and 'udp' for 'tcp'.
--
-- A flow stands for 1 / p_f flows, and counts once at every size below that of its last sample. At that size it counts
-- 1 / p_p times, for the flows that reached it and were not sampled there; or once if the sample was a SYN, since a
-- SYN is always seen.
SELECT
    k AS size,
    sum(multiIf(seen > k, weight, seen = k, weight_at_last, 0)) / sum(weight) AS ccdf
FROM
(
    SELECT
        least(size, 1001) AS seen,
        sum(1 / p_f) AS weight,
        sum(if(ends_on_syn, 1, 1 / p_p) / p_f) AS weight_at_last
    -- FINAL drops the copies that a repeated load leaves, and IN the bins that are not yet whole.
    FROM flowcensus.flows FINAL
    WHERE (probe, run, sequence) IN (SELECT probe, run, sequence FROM flowcensus.bins_local)
        AND method IN ('ds', 'fs', 'ps-syn-seq')
        -- Narrow it here: AND probe = 'edge-1' AND start >= toUnixTimestamp('2024-01-31 00:00:00', 'UTC')
    GROUP BY seen

    UNION ALL

    SELECT least(size, 1001) AS seen, sum(weight), sum(weight * if(ends_on_syn, 1, 1 / p_p))
    FROM flowcensus.corrections
    WHERE protocol = 'tcp'
        AND method IN ('ds', 'fs', 'ps-syn-seq')
        -- Narrow it here too, in the same words.
    GROUP BY seen
)
ARRAY JOIN arrayMap(i -> i + 1, range(1000)) AS k
GROUP BY k
ORDER BY k
