sources = files(
  'endpoint.cpp',
  'numeral.cpp',
  'output_guard.cpp',
  'quantity.cpp',
  'text_file.cpp',
  'utc_time.cpp',
  'words.cpp',
)
uses = []
external = []
