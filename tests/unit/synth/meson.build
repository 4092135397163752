sources = files(
  'generator_test.cpp',
)
uses = ['synth']
