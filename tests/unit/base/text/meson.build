sources = files(
  'text_test.cpp',
)
uses = ['base/text']
