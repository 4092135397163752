sources = files(
  'audit.cpp',
  'bin_pool.cpp',
  'bin_timeline.cpp',
  'calibration.cpp',
  'error_floor.cpp',
  'estimate.cpp',
  'estimate_warnings.cpp',
  'fitted_sizes.cpp',
  'inversion.cpp',
  'nonneg.cpp',
  'size_weights.cpp',
  'survey.cpp',
  'traffic.cpp',
)
uses = ['bins/storage', 'analysis/theory']
external = [dependency('eigen3', include_type: 'system')]
