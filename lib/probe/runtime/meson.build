sources = files(
  'placement.cpp',
  'run.cpp',
  'run_inputs.cpp',
  'run_outputs.cpp',
  'run_summary.cpp',
  'signal_watch.cpp',
  'status_line.cpp',
  'supervisor.cpp',
  'workers.cpp',
)
uses = ['probe/input/dpdk', 'probe/pipeline']
external = [spdlog]
