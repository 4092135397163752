sources = files(
  'plan_options.cpp',
  'plan_report.cpp',
  'recommendation.cpp',
)
uses = ['analysis/report', 'probe/config', 'probe/table']
external = []
