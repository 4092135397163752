sources = files(
  'case_study_test.cpp',
  'header_tape_test.cpp',
)
uses = ['lab/synth', 'lab/compare']
