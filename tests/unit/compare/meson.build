sources = files(
  'header_tape_test.cpp',
)
uses = ['compare', 'synth']
