sources = files(
  'inferrer.cpp',
)
uses = ['packet', 'text']
external = []
