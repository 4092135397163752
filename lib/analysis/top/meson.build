sources = files(
  'top_flow.cpp',
  'top_finder.cpp',
)
uses = ['analysis/pooling', 'bins/rows']
external = []
