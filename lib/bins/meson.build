sources = files(
  'activity.cpp',
  'bin_warnings.cpp',
  'flow_csv.cpp',
  'held.cpp',
  'histogram.cpp',
  'input_warnings.cpp',
  'json/bin_json.cpp',
  'json/bin_parser.cpp',
)
uses = ['base/text']
cpp.has_header('tsl/robin_map.h', required: true)
external = [json, dependency('simdjson', include_type: 'system')]
