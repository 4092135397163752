sources = files(
  'auto_rates.cpp',
  'entries.cpp',
  'keys.cpp',
  'load.cpp',
  'print.cpp',
  'tunnel_ports.cpp',
  'values.cpp',
  'yaml_tree.cpp',
)
uses = ['bins/storage', 'analysis/theory', 'probe/inference']
external = [spdlog, dependency('yaml-cpp', include_type: 'system')]
