sources = files(
  'held_pool.cpp',
  'joined_samples.cpp',
  'smoothing.cpp',
)
uses = ['bins']
external = []
