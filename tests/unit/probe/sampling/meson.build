sources = files(
  'classifier_test.cpp',
  'copies_test.cpp',
  'randomness_test.cpp',
)
uses = ['probe/sampling']
