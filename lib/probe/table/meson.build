sources = files(
  'flow_state.cpp',
  'flow_table.cpp',
  'flow_table_bins.cpp',
  'speed.cpp',
)
uses = ['base/posix', 'probe/sampling', 'probe/inference']
external = []
