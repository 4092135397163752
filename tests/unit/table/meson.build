sources = files(
)
uses = ['table']
