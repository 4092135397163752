sources = files(
  'affinity.cpp',
  'assembly.cpp',
  'bin_sink.cpp',
  'bin_tracker.cpp',
  'crew.cpp',
  'export_stage.cpp',
  'offline.cpp',
  'placement.cpp',
  'ring.cpp',
  'run.cpp',
  'run_inputs.cpp',
  'run_outputs.cpp',
  'rx_stage.cpp',
  'signal_watch.cpp',
  'supervisor.cpp',
  'table_stage.cpp',
)
uses = ['capture', 'table', 'config', 'report', 'dpdk', 'export']
external = [spdlog]
