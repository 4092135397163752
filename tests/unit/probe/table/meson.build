sources = files(
  'flow_table_test.cpp',
)
uses = ['probe/table']
