sources = files(
  'gap_model_test.cpp',
  'inferrer_test.cpp',
)
uses = ['probe/inference']
