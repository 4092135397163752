sources = files(
  'doctor_test.cpp',
)
uses = ['probe/host']
