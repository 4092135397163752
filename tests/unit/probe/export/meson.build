sources = files(
  'ipfix_test.cpp',
  'metrics_test.cpp',
)
uses = ['probe/export']
