sources = files(
  'carry_test.cpp',
  'flow_table_test.cpp',
  'udp_test.cpp',
)
uses = ['probe/table']
