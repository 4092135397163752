sources = files(
  'disguise.cpp',
  'examples.cpp',
  'fit.cpp',
  'flows.cpp',
  'network.cpp',
)
uses = ['packet', 'capture', 'inference']
external = []
