sources = files(
  'header_tape_test.cpp',
)
uses = ['lab/synth', 'lab/compare']
