sources = files(
  'frame.cpp',
  'generator.cpp',
  'output.cpp',
  'recipe.cpp',
)
uses = ['text', 'packet', 'capture', 'stats']
external = []
