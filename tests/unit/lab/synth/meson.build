sources = files(
  'generator_test.cpp',
  'schedule_test.cpp',
)
uses = ['lab/synth']
