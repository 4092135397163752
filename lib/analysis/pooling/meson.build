sources = files(
  'bin_pool.cpp',
  'flow_load.cpp',
  'link_account.cpp',
  'revision_ledger.cpp',
  'stratum.cpp',
)
uses = ['analysis/held', 'bins/storage']
external = []
