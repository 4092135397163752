# A kernel interface on a mirror port, with no DPDK set-up. Needs root or CAP_NET_RAW.
#
#   sudo ethtool -K eth1 gro off lro off    # Merged packets would make flows look smaller.
#   sudo flowcensus run -c config/interface.yaml

input:
  interface: eth1
  remove_duplicates: false   # Turn on if the switch mirrors each packet twice; estimate warns when it does.

sampling:
  p_f: 1                     # Exact while the flows fit; a full table lowers it by itself.
  p_p: 1
  udp: true                  # UDP and QUIC flows too.

bins:
  seconds: 60
  follow: 4                  # A bin is written 4 minutes after it ends. Flows that go on are revised later.

export:
  directory: flowcensus-out
  zstd: true
  keep_age: 30 days
  keep_size: 20GB
