sources = files(
  'calibration_test.cpp',
  'estimate_test.cpp',
  'held_fit_test.cpp',
  'revision_test.cpp',
)
uses = ['analysis/estimate']
