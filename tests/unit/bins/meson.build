sources = files(
  'activity_test.cpp',
  'summary_test.cpp',
)
uses = ['bins/storage']
