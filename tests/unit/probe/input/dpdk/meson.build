sources = files(
  'eal_test.cpp',
  'planning_test.cpp',
)
uses = ['probe/input/dpdk']
