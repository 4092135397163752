sources = files(
  'distribution_test.cpp',
)
uses = ['analysis/distribution']
