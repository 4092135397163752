sources = files(
  'calibration_test.cpp',
  'estimate_test.cpp',
)
uses = ['analysis/estimate']
