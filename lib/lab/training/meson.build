sources = files(
  'augment.cpp',
  'examples.cpp',
  'fit.cpp',
  'flows.cpp',
  'network.cpp',
)
uses = ['probe/inference', 'probe/input/file']
external = []
