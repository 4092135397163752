sources = files(
  'bound_text.cpp',
  'compare_text.cpp',
  'plan_text.cpp',
  'study_json.cpp',
)
uses = ['text', 'records', 'stats']
external = [json]
