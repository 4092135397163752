sources = files(
  'bin_sink.cpp',
  'collector_link.cpp',
  'ipfix.cpp',
  'ipfix_encoder.cpp',
  'metric_families.cpp',
  'metrics.cpp',
  'recent_bins.cpp',
  'resolve.cpp',
)
uses = ['analysis/estimate']
external = [
  spdlog,
  dependency('zlib'),
  dependency('libfixbuf', include_type: 'system'),
  dependency('prometheus-cpp-pull', include_type: 'system'),
  cpp.find_library('civetweb'),
]
