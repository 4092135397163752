sources = files(
  'bound.cpp',
  'bound_study.cpp',
  'case_study.cpp',
  'distribution.cpp',
  'distribution_spec.cpp',
  'forecast.cpp',
  'histogram_file.cpp',
  'method_model.cpp',
  'normalise.cpp',
  'plan.cpp',
)
uses = ['text', 'sampling', 'records']
external = []
