sources = files('row_reader_test.cpp')
uses = ['bins/rows']
