# Exact flow sizes from capture files. Needs neither root nor hugepages.
#
#   flowcensus run -c config/replay.yaml --pcap link.pcap
#   flowcensus estimate flowcensus-out

name: replay

input:
  pcap: []             # Read in order as one stream. --pcap replaces this list.

sampling:
  p_f: 1               # Every flow. If the table fills, p_f is lowered and the result is an unbiased sample.
  p_p: 1               # Every packet.
  udp: true            # UDP and QUIC flows too.
  seed: 1              # The same input then gives the same flow files.

table:
  size: 1M             # Flow records.

bins:
  seconds: 0           # The whole input is one bin, so no boundary cuts a flow.

export:
  directory: flowcensus-out
