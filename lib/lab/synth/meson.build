sources = files(
  'frame.cpp',
  'generator.cpp',
  'order.cpp',
  'output.cpp',
  'recipe.cpp',
)
uses = ['analysis/distribution', 'probe/packet']
external = []
