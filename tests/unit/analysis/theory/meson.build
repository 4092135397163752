sources = files(
  'bound_test.cpp',
  'dense_inversion_test.cpp',
  'theorems_test.cpp',
)
uses = ['analysis/estimate']
