sources = files(
  'load_test.cpp',
)
uses = ['probe/config']
