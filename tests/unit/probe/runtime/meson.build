sources = files(
  'placement_test.cpp',
)
uses = ['probe/runtime']
