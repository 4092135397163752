sources = files('workload.cpp')
uses = ['analysis/estimate']
external = []
