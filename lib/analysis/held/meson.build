sources = files(
  'held_pool.cpp',
  'held_sums.cpp',
  'smoothing.cpp',
)
uses = ['bins']
external = []
