sources = files(
  'doctor_test.cpp',
  'interface_checks_test.cpp',
)
uses = ['probe/host']
