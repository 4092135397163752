sources = files(
  'classifier_test.cpp',
  'randomness_test.cpp',
)
uses = ['probe/sampling']
