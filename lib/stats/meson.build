sources = files(
  'distribution.cpp',
  'distribution_spec.cpp',
  'histogram_file.cpp',
  'method_model.cpp',
  'plan.cpp',
)
uses = ['text', 'sampling', 'records']
external = []
