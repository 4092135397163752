sources = files(
  'placement_test.cpp',
  'status_line_test.cpp',
)
uses = ['probe/runtime']
