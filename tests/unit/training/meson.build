sources = files(
  'fit_test.cpp',
)
uses = ['training']
