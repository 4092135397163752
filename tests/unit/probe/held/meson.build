sources = files(
  'holder_test.cpp',
)
uses = ['probe/held']
