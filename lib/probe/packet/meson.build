sources = files(
  'decode.cpp',
  'describe.cpp',
)
uses = []
external = []
