sources = files(
  'fit_test.cpp',
)
uses = ['lab/training']
