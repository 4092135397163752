sources = files(
  'bound.cpp',
  'bound_study.cpp',
  'forecast.cpp',
  'method_model.cpp',
  'normalise.cpp',
  'plan.cpp',
  'study_options.cpp',
)
uses = ['bins', 'analysis/distribution']
external = []
