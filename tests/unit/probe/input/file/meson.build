sources = files(
  'reader_test.cpp',
  'timeline_test.cpp',
)
uses = ['probe/input/file']
