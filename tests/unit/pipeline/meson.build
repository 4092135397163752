sources = files(
  'stages_test.cpp',
)
uses = ['pipeline']
