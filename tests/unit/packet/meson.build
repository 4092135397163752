sources = files(
  'decode_test.cpp',
)
uses = ['packet']
