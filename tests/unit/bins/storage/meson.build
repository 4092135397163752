sources = files(
  'spool_test.cpp',
  'writing_test.cpp',
)
uses = ['bins/storage']
