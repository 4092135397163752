sources = files(
  'summary_test.cpp',
)
uses = ['bins/storage']
