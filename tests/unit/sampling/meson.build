sources = files(
)
uses = ['sampling']
