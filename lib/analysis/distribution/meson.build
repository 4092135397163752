sources = files(
  'distribution.cpp',
  'distribution_spec.cpp',
  'histogram_file.cpp',
)
uses = ['base/text']
external = []
