sources = files(
  'stages_test.cpp',
  'matrices_test.cpp',
  'estimate_test.cpp',
)
uses = ['pipeline', 'stats', 'synth']
