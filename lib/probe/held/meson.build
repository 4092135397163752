sources = files(
  'held_flow.cpp',
  'holder.cpp',
  'holder_bins.cpp',
  'ledger.cpp',
)
uses = ['base/posix', 'probe/sampling']
external = []
