sources = files(
  'endpoint.cpp',
  'numeral.cpp',
  'quantity.cpp',
  'text_file.cpp',
  'utc_time.cpp',
  'words.cpp',
)
uses = []
external = []
