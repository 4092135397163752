sources = files(
  'generator_test.cpp',
)
uses = ['lab/synth']
