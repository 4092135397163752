sources = files(
  'answer.cpp',
  'answer_builder.cpp',
  'bin_cutter.cpp',
  'differences.cpp',
  'exported.cpp',
  'flow_filter.cpp',
  'group_choice.cpp',
  'grouping.cpp',
  'query_request.cpp',
  'row_scan.cpp',
)
uses = ['analysis/top', 'bins/rows', 'analysis/workload']
external = [dependency('libpcap', include_type: 'system')]
