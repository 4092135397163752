sources = files(
  'audit.cpp',
  'calibration.cpp',
  'coverage.cpp',
  'durations.cpp',
  'error_floor.cpp',
  'estimate.cpp',
  'estimate_warnings.cpp',
  'fitted_sizes.cpp',
  'held_fit.cpp',
  'inversion.cpp',
  'link_totals.cpp',
  'nonneg.cpp',
  'size_weights.cpp',
  'survey/bin_timeline.cpp',
  'survey/survey.cpp',
  'survey/survey_request.cpp',
  'survey/traffic.cpp',
)
uses = ['analysis/pooling', 'analysis/theory']
external = [dependency('eigen3', include_type: 'system')]
