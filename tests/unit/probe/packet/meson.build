sources = files(
  'decode_test.cpp',
)
uses = ['probe/packet']
