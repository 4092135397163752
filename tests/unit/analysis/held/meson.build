sources = files(
  'smoothing_test.cpp',
)
uses = ['analysis/held']
