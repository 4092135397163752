sources = files(
  'frame.cpp',
  'generator.cpp',
  'open_flow.cpp',
  'order.cpp',
  'output.cpp',
  'recipe.cpp',
  'schedule.cpp',
)
uses = ['analysis/distribution', 'probe/packet']
external = []
