sources = files(
  'doctor_test.cpp',
  'eal_test.cpp',
  'planning_test.cpp',
)
uses = ['dpdk']
