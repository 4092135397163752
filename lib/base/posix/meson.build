sources = files(
  'affinity.cpp',
  'page_array.cpp',
)
uses = []
external = []
