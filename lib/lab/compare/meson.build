sources = files(
  'case_study.cpp',
  'compare_json.cpp',
  'compare_text.cpp',
  'header_tape.cpp',
  'run_study.cpp',
  'study_request.cpp',
)
uses = ['probe/pipeline', 'analysis/report']
external = []
