sources = files(
  'bin_drain.cpp',
  'carried_flows.cpp',
  'cohort.cpp',
  'coverage_meter.cpp',
  'evictor.cpp',
  'flow_state.cpp',
  'flow_table.cpp',
  'speed.cpp',
)
uses = ['base/posix', 'probe/sampling', 'probe/inference']
external = []
