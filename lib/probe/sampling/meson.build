sources = files(
  'classifier.cpp',
  'coin.cpp',
  'copies/copy_watch.cpp',
  'copies/duplicate_filter.cpp',
  'merge_detector.cpp',
  'sampler.cpp',
  'vector_path.cpp',
)
uses = ['base/posix', 'bins', 'probe/packet']
external = []
foreach instructions : ['avx2', 'avx512bw']
  lanes = static_library(
    'lanes_' + instructions,
    'vector_walk.cpp',
    include_directories: lib_include,
    # The generic tuning splits 32-byte stores, and the loads that follow them stall.
    cpp_args: ['-m' + instructions, '-mbmi', '-mbmi2', '-mtune=skylake'],
  )
  external += declare_dependency(link_with: lanes)
endforeach
