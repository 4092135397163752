sources = files(
  'bound_text.cpp',
  'estimate_csv.cpp',
  'estimate_json.cpp',
  'estimate_nodes.cpp',
  'estimate_text.cpp',
  'page.cpp',
  'plan_text.cpp',
  'query_json.cpp',
  'query_text.cpp',
  'study_json.cpp',
  'terminal.cpp',
)
uses = ['analysis/query']
external = [json]

# The pages' sources become string literals. Meson configures again when one of them changes.
fs = import('fs')
if not fs.is_file(get_option('chart_js'))
  error('@0@ is missing; install libjs-chart.js, or give Chart.js 3 with -Dchart_js=FILE'.format(get_option('chart_js')))
endif
page_texts = {'chart_js': fs.read(get_option('chart_js'))}
foreach file : [
  'page.html', 'page.css', 'format.js', 'layout.js', 'plot.js',
  'sizes.js', 'breakdown.js', 'timeline.js', 'estimate.js', 'bound.js', 'compare.js',
]
  page_texts += {file.underscorify(): fs.read('page' / file)}
endforeach
configure_file(input: 'page/sources.hpp.in', output: 'page_sources.hpp', configuration: page_texts)
