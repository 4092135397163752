# A 100GbE tap: a port for each direction, four RX queues on each, and two table lcores.
#
#   sudo flowcensus doctor -c config/tap-100g.yaml
#   sudo flowcensus run -c config/tap-100g.yaml

name: tap-100g

input:
  ports: ["0000:af:00.0", "0000:d8:00.0"]
  rx_queues: 4               # For each port. A link full of the smallest packets takes 7.
  rx_descriptors: 8192

sampling:
  p_f: 1/100                 # "flowcensus plan" gives the rate for your link.
  p_p: 1                     # Nothing is inferred, and held flows catch the large flows that p_f passes over.
  udp: true                  # UDP and QUIC flows too.

table:
  size: 8M
  lcores: 2

bins:
  seconds: 60
  follow: 4

export:
  directory: /var/lib/flowcensus
  zstd: true
  queue_size: 4GiB           # Bins wait here while the disk is full or away.
  keep_age: 14 days
  keep_size: 500GB

metrics:
  listen: 127.0.0.1:9464

runtime:
  cpus: [2-9, 10-11, 1]      # Eight RX lcores, two tables, the exporter.
  ring_size: 131072
  user: flowcensus           # Once the ports are open. The package makes this user.
