# A 10GbE tap: a port for each direction, both bound to vfio-pci.
#
#   sudo flowcensus doctor -c config/tap-10g.yaml
#   sudo flowcensus run -c config/tap-10g.yaml

name: tap-10g

input:
  ports: ["0000:3b:00.0", "0000:3b:00.1"]
  rx_queues: 1               # For each port.

sampling:
  p_f: 1                     # Exact while the flows fit; a full table lowers it by itself. See "flowcensus plan".
  p_p: 1
  udp: true                  # UDP and QUIC flows too.

table:
  size: 2M                   # Over p_f x new flows a second x bins.seconds x (bins.follow + 1).

bins:
  seconds: 60
  follow: 4

export:
  directory: /var/lib/flowcensus
  zstd: true
  keep_age: 30 days
  keep_size: 100GB

metrics:
  listen: 127.0.0.1:9464

runtime:
  cpus: [2, 3, 4, 1]         # RX, RX, table, exporter. Keep them on the card's NUMA node.
  user: flowcensus           # Once the ports are open. The package makes this user.
