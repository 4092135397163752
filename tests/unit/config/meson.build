sources = files(
  'load_test.cpp',
)
uses = ['config']
