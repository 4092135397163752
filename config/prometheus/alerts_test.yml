# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: drops above a thousandth fire, and name their cause
    interval: 1m
    input_series:
      - {series: 'flowcensus_packets_total{probe="edge",fate="recorded"}', values: 0+1000x30}
      - {series: 'flowcensus_packets_total{probe="edge",fate="unselected"}', values: 0+99000x30}
      - {series: 'flowcensus_dropped_packets_total{probe="edge",cause="nic"}', values: 0x10 1000+1000x19}
      - {series: 'flowcensus_dropped_packets_total{probe="edge",cause="ring"}', values: 0+50x30}
    alert_rule_test:
      - {eval_time: 10m, alertname: FlowcensusDroppingPackets, exp_alerts: []}
      - eval_time: 20m
        alertname: FlowcensusDroppingPackets
        exp_alerts:
          - exp_labels: {severity: warning, probe: edge, cause: nic}
            exp_annotations:
              summary: edge loses more than 0.1% of its packets (nic)
              description: Flows look smaller than they are. Lower the sampling rates, or add RX queues or table lcores.

  - name: a lost link and merged packets fire, and a flap of a second does not
    interval: 1m
    input_series:
      - {series: 'flowcensus_blind_seconds_total{probe="edge"}', values: 0x5 1x4 61+60x19}
      - {series: 'flowcensus_tcp_packets_total{probe="edge"}', values: 0+100000x30}
      - {series: 'flowcensus_merged_packets_total{probe="edge"}', values: 0x10 1000+1000x19}
    alert_rule_test:
      - {eval_time: 9m, alertname: FlowcensusBlind, exp_alerts: []}
      - {eval_time: 9m, alertname: FlowcensusMergedPackets, exp_alerts: []}
      - eval_time: 13m
        alertname: FlowcensusBlind
        exp_alerts:
          - exp_labels: {severity: critical, probe: edge}
            exp_annotations:
              summary: edge has been without its link
              description: Flows are missed or cut short. Check the cable, the tap and the interface, and the log.
      - eval_time: 20m
        alertname: FlowcensusMergedPackets
        exp_alerts:
          - exp_labels: {severity: warning, probe: edge}
            exp_annotations:
              summary: edge sees packets that an offload has merged
              description: Flows look smaller than they are. Run flowcensus doctor for the offloads to turn off.

  - name: UDP's drops fire on their own
    interval: 1m
    input_series:
      - {series: 'flowcensus_udp_packets_total{probe="edge"}', values: 0+100000x30}
      - {series: 'flowcensus_udp_sampling_packets_total{probe="edge",fate="recorded"}', values: 0+99000x30}
      - {series: 'flowcensus_udp_sampling_packets_total{probe="edge",fate="dropped"}', values: 0+50x10 1500+1000x19}
    alert_rule_test:
      - {eval_time: 10m, alertname: FlowcensusDroppingUdp, exp_alerts: []}
      - eval_time: 20m
        alertname: FlowcensusDroppingUdp
        exp_alerts:
          - exp_labels: {severity: warning, probe: edge}
            exp_annotations:
              summary: edge loses more than 0.1% of its UDP packets
              description: UDP flows look smaller than they are. Lower p_f, or add table lcores.

  - name: packets in no flow fire after an hour, but not those of older flows
    interval: 1m
    input_series:
      - {series: 'flowcensus_recent_packet_left_out_ratio{probe="edge",protocol="tcp",cause="idle"}', values: 0.2x70}
      - series: 'flowcensus_recent_packet_left_out_ratio{probe="edge",protocol="tcp",cause="other_bins"}'
        values: 0.3x70
    alert_rule_test:
      - {eval_time: 50m, alertname: FlowcensusLowCoverage, exp_alerts: []}
      - eval_time: 65m
        alertname: FlowcensusLowCoverage
        exp_alerts:
          - exp_labels: {severity: warning, probe: edge, protocol: tcp, cause: idle}
            exp_annotations:
              summary: edge has over 10% of its tcp packets in no flow (idle)
              description: The distribution leaves them out. "flowcensus estimate" gives the cure.

  - name: a probe that stops writing fires
    interval: 1m
    input_series:
      - {series: 'flowcensus_bin_length_seconds{probe="edge"}', values: 60x30}
      - {series: 'flowcensus_follow_bins{probe="edge"}', values: 4x30}
      - {series: 'flowcensus_start_timestamp_seconds{probe="edge"}', values: -3600x30}
      - {series: 'flowcensus_export_lag_seconds{probe="edge"}', values: 0x30}
      - {series: 'flowcensus_last_write_timestamp_seconds{probe="edge"}', values: 0+60x10 600x20}
    alert_rule_test:
      - {eval_time: 12m, alertname: FlowcensusExporterStalled, exp_alerts: []}
      - eval_time: 16m
        alertname: FlowcensusExporterStalled
        exp_alerts:
          - exp_labels: {severity: critical, probe: edge}
            exp_annotations:
              summary: edge has stopped writing bins
              description: Bins wait in memory until the queue is full. Check the output directory's disk, and the log.

  - name: the first bin is given time to be followed, and one endless bin is no stall
    interval: 1m
    input_series:
      - {series: 'flowcensus_bin_length_seconds{probe="new"}', values: 60x30}
      - {series: 'flowcensus_follow_bins{probe="new"}', values: 4x30}
      - {series: 'flowcensus_start_timestamp_seconds{probe="new"}', values: 0x30}
      - {series: 'flowcensus_bin_length_seconds{probe="whole"}', values: 0x30}
      - {series: 'flowcensus_follow_bins{probe="whole"}', values: 4x30}
      - {series: 'flowcensus_start_timestamp_seconds{probe="whole"}', values: 0x30}
    alert_rule_test:
      - {eval_time: 7m, alertname: FlowcensusExporterStalled, exp_alerts: []}
      - eval_time: 10m
        alertname: FlowcensusExporterStalled
        exp_alerts:
          - exp_labels: {severity: critical, probe: new}
            exp_annotations:
              summary: new has stopped writing bins
              description: Bins wait in memory until the queue is full. Check the output directory's disk, and the log.

  - name: a slow disk fires although bins are still written
    interval: 1m
    input_series:
      - {series: 'flowcensus_bin_length_seconds{probe="edge"}', values: 60x30}
      - {series: 'flowcensus_last_write_timestamp_seconds{probe="edge"}', values: 0+60x30}
      - {series: 'flowcensus_export_lag_seconds{probe="edge"}', values: 0+30x30}
    alert_rule_test:
      - {eval_time: 4m, alertname: FlowcensusExporterStalled, exp_alerts: []}
      - eval_time: 8m
        alertname: FlowcensusExporterStalled
        exp_alerts:
          - exp_labels: {severity: critical, probe: edge}
            exp_annotations:
              summary: edge has stopped writing bins
              description: Bins wait in memory until the queue is full. Check the output directory's disk, and the log.

  - name: new losses fire, and old ones do not
    interval: 1m
    input_series:
      - {series: 'flowcensus_bins_lost_total{probe="edge"}', values: 2x10 3x20}
      - {series: 'flowcensus_ipfix_records_lost_total{probe="edge"}', values: 50x10 900x20}
      - {series: 'flowcensus_mbuf_shortages_total{probe="edge"}', values: 7x10 64x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: FlowcensusLosingBins, exp_alerts: []}
      - {eval_time: 10m, alertname: FlowcensusLosingIpfixRecords, exp_alerts: []}
      - {eval_time: 10m, alertname: FlowcensusOutOfMbufs, exp_alerts: []}
      - eval_time: 14m
        alertname: FlowcensusLosingBins
        exp_alerts:
          - exp_labels: {severity: critical, probe: edge}
            exp_annotations:
              summary: edge has lost bins
              description: The queue for the disk overflowed. Check the output directory's disk, and the log.
      - eval_time: 14m
        alertname: FlowcensusLosingIpfixRecords
        exp_alerts:
          - exp_labels: {severity: warning, probe: edge}
            exp_annotations:
              summary: edge has lost IPFIX records
              description: The collector is down or too slow, or the UDP pace is too low. The bins on disk are whole.
      - eval_time: 14m
        alertname: FlowcensusOutOfMbufs
        exp_alerts:
          - exp_labels: {severity: warning, probe: edge}
            exp_annotations:
              summary: edge runs out of packet buffers
              description: The port cannot refill its queue, and loses packets. Raise input.mbufs.

  - name: a flood is a surge; a busy hour, a lull and sampling noise are not
    interval: 1m
    input_series:
      - {series: 'flowcensus_bin_one_packet_ratio{probe="flood"}', values: 0.2x80 0.9x10}
      - {series: 'flowcensus_bin_one_packet_stderr_ratio{probe="flood"}', values: 0.01x91}
      - {series: 'flowcensus_bin_flows{probe="flood"}', values: 6000x80 60000x10}
      - {series: 'flowcensus_bin_covered_seconds{probe="flood"}', values: 60x91}
      - {series: 'flowcensus_bin_one_packet_ratio{probe="busy"}', values: 0.2x91}
      - {series: 'flowcensus_bin_one_packet_stderr_ratio{probe="busy"}', values: 0.01x91}
      - {series: 'flowcensus_bin_flows{probe="busy"}', values: 6000x80 60000x10}
      - {series: 'flowcensus_bin_covered_seconds{probe="busy"}', values: 60x91}
      - {series: 'flowcensus_bin_one_packet_ratio{probe="lull"}', values: 0.2x80 0.9x10}
      - {series: 'flowcensus_bin_one_packet_stderr_ratio{probe="lull"}', values: 0.01x91}
      - {series: 'flowcensus_bin_flows{probe="lull"}', values: 6000x80 1300x10}
      - {series: 'flowcensus_bin_covered_seconds{probe="lull"}', values: 60x91}
      - {series: 'flowcensus_bin_one_packet_ratio{probe="noisy"}', values: 0.2x80 0.9x10}
      - {series: 'flowcensus_bin_one_packet_stderr_ratio{probe="noisy"}', values: 0.3x91}
      - {series: 'flowcensus_bin_flows{probe="noisy"}', values: 6000x91}
      - {series: 'flowcensus_bin_covered_seconds{probe="noisy"}', values: 60x91}
    alert_rule_test:
      - {eval_time: 80m, alertname: FlowcensusOnePacketFlowSurge, exp_alerts: []}
      - eval_time: 85m
        alertname: FlowcensusOnePacketFlowSurge
        exp_alerts:
          - exp_labels: {severity: warning, probe: flood}
            exp_annotations:
              summary: flood sees 900 one-packet flows a second
              description: This is how a SYN flood or a scan looks. The latest flow files name the sources and targets.
