sources = files(
  'flow_table_test.cpp',
)
uses = ['table']
