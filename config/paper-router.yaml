# The OC-192 router of Tune and Veitch, "Fisher Information in Flow Size Distribution Estimation": what a line card
# with 100,000 flow records and 200 ns for each access would measure. It is for study; "flowcensus plan" has better settings.
#
#   flowcensus run -c config/paper-router.yaml --check
#   flowcensus run -c config/paper-router.yaml --pcap link.pcap

name: oc-192

sampling:
  method: ds
  p_f: auto                  # 0.1: the table holds a tenth of the active flows.
  p_p: auto                  # 0.08 as in the paper, less what the audit flows use.
  prefilter: false           # Every sampled packet costs a lookup, even in a flow that was not selected.
  inference: paper
  udp: false                 # The paper measures TCP alone.
  audit: 0.1                 # The paper has no audit flows; 0 gives its exact setting.

table:
  size: 100k
  budget:
    link_rate: 10G
    active_flows: 1M
    sram_size: 2MiB
    sram_access: 5ns
    dram_access: 200ns       # 100 ns for the memory, and 100 ns for the sequence numbers.
    enforce: true            # Drop, and count, the samples that this memory could not have served in time.

bins:
  seconds: 60
  follow: 0                  # The table is flushed at the end of each bin.
