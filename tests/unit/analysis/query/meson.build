sources = files('query_test.cpp')
uses = ['analysis/query']
