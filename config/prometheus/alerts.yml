# Alert rules for flowcensus probes. List this file under rule_files in prometheus.yml.
# After changing a threshold, run: promtool test rules alerts_test.yml
groups:
  - name: flowcensus
    rules:
      - alert: FlowcensusDroppingPackets
        expr: |
          rate(flowcensus_dropped_packets_total[5m])
            > ignoring (cause) group_left ()
          0.001 * sum without (fate) (rate(flowcensus_packets_total[5m]))
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.probe }} loses more than 0.1% of its packets ({{ $labels.cause }})'
          description: Flows look smaller than they are. Lower the sampling rates, or add RX queues or table lcores.

      - alert: FlowcensusDroppingUdp
        expr: |
          rate(flowcensus_udp_sampling_packets_total{fate="dropped"}[5m])
            > ignoring (fate) 0.001 * rate(flowcensus_udp_packets_total[5m])
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.probe }} loses more than 0.1% of its UDP packets'
          description: UDP flows look smaller than they are. Lower p_f, or add table lcores.

      # The other causes, such as flows that are older than the recent bins, go when all bins are pooled.
      - alert: FlowcensusLowCoverage
        expr: flowcensus_recent_packet_left_out_ratio{cause=~"began_before|idle|dropped"} > 0.1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.probe }} has over 10% of its {{ $labels.protocol }} packets in no flow ({{ $labels.cause }})'
          description: The distribution leaves them out. "flowcensus estimate" gives the cure.

      - alert: FlowcensusOutOfMbufs
        expr: increase(flowcensus_mbuf_shortages_total[5m]) > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.probe }} runs out of packet buffers'
          description: The port cannot refill its queue, and loses packets. Raise input.mbufs.

      - alert: FlowcensusBlind
        expr: rate(flowcensus_blind_seconds_total[5m]) > 0.01
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.probe }} has been without its link'
          description: Flows are missed or cut short. Check the cable, the tap and the interface, and the log.

      - alert: FlowcensusMergedPackets
        expr: rate(flowcensus_merged_packets_total[5m]) > 0.001 * rate(flowcensus_tcp_packets_total[5m])
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.probe }} sees packets that an offload has merged'
          description: Flows look smaller than they are. Run flowcensus doctor for the offloads to turn off.

      # A live probe writes a bin every bins.seconds, even on a silent link. The first comes bins.follow bins later.
      - alert: FlowcensusExporterStalled
        expr: |
          flowcensus_export_lag_seconds > 120
          or
          (
            (
              time() - flowcensus_last_write_timestamp_seconds
              or
              time() - flowcensus_start_timestamp_seconds - flowcensus_follow_bins * flowcensus_bin_length_seconds
            )
              > 2 * (flowcensus_bin_length_seconds > 0) + 60
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.probe }} has stopped writing bins'
          description: Bins wait in memory until the queue is full. Check the output directory's disk, and the log.

      - alert: FlowcensusLosingBins
        expr: increase(flowcensus_bins_lost_total[10m]) > 0
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.probe }} has lost bins'
          description: The queue for the disk overflowed. Check the output directory's disk, and the log.

      - alert: FlowcensusLosingIpfixRecords
        expr: increase(flowcensus_ipfix_records_lost_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.probe }} has lost IPFIX records'
          description: The collector is down or too slow, or the UDP pace is too low. The bins on disk are whole.

      - record: probe:flowcensus_one_packet_flows:per_second
        expr: flowcensus_bin_one_packet_ratio * flowcensus_bin_flows / (flowcensus_bin_covered_seconds > 0)

      # The share has to rise by more than its noise, and the number has to rise too: a lull in other traffic is
      # no surge, and nor is a busy hour.
      - alert: FlowcensusOnePacketFlowSurge
        expr: |
          probe:flowcensus_one_packet_flows:per_second
            > 3 * avg_over_time(probe:flowcensus_one_packet_flows:per_second[1h] offset 15m) + 1
          and
          flowcensus_bin_one_packet_ratio - 3 * flowcensus_bin_one_packet_stderr_ratio
            > avg_over_time(flowcensus_bin_one_packet_ratio[1h] offset 15m) + 0.1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.probe }} sees {{ $value | humanize }} one-packet flows a second'
          description: This is how a SYN flood or a scan looks. The latest flow files name the sources and targets.
