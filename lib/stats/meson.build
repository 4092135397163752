sources = files(
  'plan.cpp',
)
uses = ['text', 'sampling', 'records']
external = []
