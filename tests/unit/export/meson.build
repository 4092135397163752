sources = files(
  'ipfix_test.cpp',
)
uses = ['export']
