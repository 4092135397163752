sources = files(
  'bound_test.cpp',
  'calibration_test.cpp',
  'dense_inversion_test.cpp',
  'distribution_test.cpp',
  'theorems_test.cpp',
  'estimate_test.cpp',
)
uses = ['stats']
