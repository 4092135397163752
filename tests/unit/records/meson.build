sources = files(
  'spool_test.cpp',
  'writing_test.cpp',
  'summary_test.cpp',
)
uses = ['records']
