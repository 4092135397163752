sources = files(
  'affinity.cpp',
  'assembly.cpp',
  'bin_sink.cpp',
  'bin_tracker.cpp',
  'export_stage.cpp',
  'offline.cpp',
  'ring.cpp',
  'rx_stage.cpp',
  'table_stage.cpp',
)
uses = ['capture', 'table', 'config', 'dpdk', 'export']
external = [json, spdlog]
