sources = files(
  'endpoint.cpp',
  'numeral.cpp',
  'quantity.cpp',
  'text_file.cpp',
  'words.cpp',
  'utc_time.cpp',
)
uses = []
external = []
