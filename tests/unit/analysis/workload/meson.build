sources = files('workload_test.cpp')
uses = ['analysis/workload']
