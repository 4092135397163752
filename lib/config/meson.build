sources = files(
  'auto_rates.cpp',
  'entries.cpp',
  'keys.cpp',
  'load.cpp',
  'print.cpp',
  'values.cpp',
  'yaml_tree.cpp',
)
uses = ['text', 'sampling', 'inference', 'records', 'stats']
external = [spdlog, dependency('yaml-cpp', include_type: 'system')]
