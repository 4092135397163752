sources = files(
  'merge_test.cpp',
  'reader_test.cpp',
  'timeline_test.cpp',
)
uses = ['probe/input/file']
