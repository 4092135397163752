sources = files(
  'flow_state.cpp',
  'flow_table.cpp',
  'flow_table_bins.cpp',
  'page_array.cpp',
  'speed.cpp',
)
uses = ['sampling', 'inference', 'records']
external = []
