project(
  'flowcensus',
  'cpp',
  version: '1.0.0',
  meson_version: '>= 1.0',
  default_options: [
    'cpp_std=c++20',
    'buildtype=custom',
    'optimization=2',
    'debug=false',
    'warning_level=2',
    'werror=true',
    'b_staticpic=false',  # With -fPIC, GCC inlines no function that a shared library could replace.
  ],
)

cpp = meson.get_compiler('cpp')
# x86-64-v2 is DPDK's own floor. Wider vector code is chosen at run time. Left to itself, -march would also tune for
# that processor of 2008.
add_project_arguments(
  '-march=corei7',
  '-mtune=generic',
  '-Wshadow',
  '-Wconversion',
  '-Wno-sign-conversion',
  '-Wno-missing-field-initializers',
  '-DFLOWCENSUS_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp',
)
# In a unity build GCC takes each source file for a header, in which a private type would be a mistake.
if get_option('unity') == 'on'
  add_project_arguments('-Wno-subobject-linkage', language: 'cpp')
endif

threads = dependency('threads')
fmt = dependency('fmt', include_type: 'system')
spdlog = dependency('spdlog', include_type: 'system')
json = dependency('nlohmann_json', include_type: 'system')
zstd = dependency('libzstd')
dpdk = dependency('libdpdk', include_type: 'system')

subdir('lib')
subdir('app')
subdir('scripts/packaging')
if get_option('tests')
  subdir('tests')
endif
if get_option('tests') or get_option('fuzzers')
  subdir('tests/fuzz')
endif
if get_option('benchmarks')
  subdir('tests/bench')
endif
