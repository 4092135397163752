sources = files(
  'text_test.cpp',
)
uses = ['text']
