sources = files(
  'bin_json.cpp',
  'bin_parser.cpp',
  'bin_warnings.cpp',
  'flow_csv.cpp',
  'histogram.cpp',
)
uses = ['base/text']
external = [json, dependency('simdjson', include_type: 'system')]
