sources = files(
  'assembly.cpp',
  'bin_life.cpp',
  'clock/bin_clock.cpp',
  'export_stage.cpp',
  'offline.cpp',
  'rings/held_channel.cpp',
  'rings/ring.cpp',
  'rx_stage.cpp',
  'table_stage.cpp',
  'traffic_tally.cpp',
)
uses = ['probe/held', 'probe/table', 'probe/config', 'probe/export']
external = [dpdk]
