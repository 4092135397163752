# The configuration of the flowcensus service, as /etc/flowcensus/flowcensus.yaml.
# Every key is described in /usr/share/doc/flowcensus/docs/configuration.md.
#
#   1. Name one input below.
#   2. sudo flowcensus doctor -c /etc/flowcensus/flowcensus.yaml
#   3. sudo systemctl enable --now flowcensus
#   4. sudo flowcensus estimate /var/lib/flowcensus     # The first bin comes after about 5 minutes.

input:
  interface:                 # A kernel interface, such as eth1; or
  ports: []                  # DPDK ports, such as ["0000:3b:00.0", "0000:3b:00.1"].

sampling:                    # "systemctl reload flowcensus" applies new rates at the next bin.
  p_f: 1                     # Lowered by itself whenever the table is full.
  p_p: 1
  udp: true                  # UDP and QUIC flows too.

table:
  size: 1M

bins:
  seconds: 60
  follow: 4

export:
  directory: /var/lib/flowcensus   # The only place where the service may write.
  zstd: true
  keep_age: 30 days
  keep_size: 10GB

metrics:
  listen:                    # Such as 127.0.0.1:9464.
