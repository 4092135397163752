sources = files(
  'stages_test.cpp',
  'matrices_test.cpp',
)
uses = ['pipeline', 'stats', 'synth']
  'estimate_test.cpp',
)
uses = ['pipeline']
uses += ['synth', 'stats']
