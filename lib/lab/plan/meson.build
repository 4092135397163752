sources = files('plan_options.cpp')
uses = ['analysis/estimate', 'probe/config', 'probe/table']
external = []
